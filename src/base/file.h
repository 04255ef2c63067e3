#ifndef PANNIER_BASE_FILE_H_
#define PANNIER_BASE_FILE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace pannier {

// Throws std::system_error for the present errno, as "PATH: cannot ACTION: cause".
[[noreturn]] void ThrowFileError(const std::string& path, std::string_view action);

// An open file, which no program that the host runs will inherit. Calls carry on after a signal or
// a partial transfer, and throw std::system_error, naming the path, for what the system refuses.
class File {
 public:
  // Does not wait for the other end of a FIFO.
  static File OpenToRead(const std::string& path);

  // As openat(2). Where that fails the result is not open, and errno says why.
  static File TryOpenAt(int folder, const std::string& name, int flags, std::string path);

  File() = default;
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), path_(std::move(other.path_)) {}
  File& operator=(File&& other) noexcept;
  ~File();

  bool is_open() const { return descriptor_ >= 0; }
  int descriptor() const { return descriptor_; }
  // What messages call it.
  const std::string& path() const { return path_; }

  // Nothing unless it is a regular file.
  std::optional<uint64_t> Size() const;

  // Returns how much it read, which is less than asked only at the end of the file.
  size_t ReadAt(uint64_t offset, std::span<char> out) const;

  void Write(std::string_view bytes);
  void Sync();
  // Throws for a failed write that a network file system would report only as the file is closed.
  // It does not wait for a local disk.
  void Flush();

 private:
  int descriptor_ = -1;
  std::string path_;
};

// The start of a short file in /proc or /sys. It is empty where the system has no such file.
std::string KernelText(const std::string& path);

// A file, readable by its owner alone, that appears under its name whole or not at all. Until
// Commit, and if that is never reached, whatever had the name keeps it.
class StagedFile {
 public:
  // A temporary file without a name vanishes even if the process is killed. Not every file system
  // has them. One with a name is then removed by a StagedFile in its folder, once it is old.
  enum class Staging { kNamelessIfPossible, kNamed };

  // Follows a symbolic link, and refuses to replace anything but a regular file.
  explicit StagedFile(const std::string& path, Staging staging = Staging::kNamelessIfPossible);
  StagedFile(const StagedFile&) = delete;
  StagedFile& operator=(const StagedFile&) = delete;
  ~StagedFile();

  File& file() { return file_; }

  // Syncs the file, renames it, and syncs its folder.
  void Commit();

 private:
  File folder_;
  std::string name_;
  std::string temporary_name_;  // Empty while no such name is ours to remove.
  File file_;
};

}  // namespace pannier

#endif  // PANNIER_BASE_FILE_H_
