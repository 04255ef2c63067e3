#ifndef PANNIER_ENGINE_FLEET_RING_RING_FILE_H_
#define PANNIER_ENGINE_FLEET_RING_RING_FILE_H_

#include <sys/types.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace pannier {

// A ring's file, created if need be, checked and mapped. docs/formats.md has its layout.
class RingFile {
 public:
  // An existing ring keeps its own capacity. Throws std::system_error, or an Error for a file that
  // is no ring or is not to be trusted.
  RingFile(std::string path, uint64_t capacity, uint32_t mode);
  RingFile(const RingFile&) = delete;
  RingFile& operator=(const RingFile&) = delete;
  ~RingFile();

  // How many bytes have been appended, counted from a random start.
  std::atomic<uint64_t>& head() { return Word(kHeadOffset); }
  std::atomic<uint64_t>& lock_word() { return Word(kLockOffset); }
  // Its size is a power of two.
  std::span<char> records() { return mapping_.subspan(kHeaderSize); }

  // Whether the path has come to name another file, or none.
  bool WasReplaced() const;

  static constexpr size_t kHeadOffset = 64;
  static constexpr size_t kLockOffset = 72;
  static constexpr size_t kHeaderSize = 4096;

 private:
  std::atomic<uint64_t>& Word(size_t offset) {
    return *reinterpret_cast<std::atomic<uint64_t>*>(&mapping_[offset]);
  }

  const std::string path_;
  dev_t device_ = 0;
  ino_t inode_ = 0;
  std::span<char> mapping_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_RING_RING_FILE_H_
