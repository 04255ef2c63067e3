#include "engine/fleet/ring/ring_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <cerrno>
#include <chrono>
#include <string_view>
#include <thread>
#include <utility>

#include "base/file.h"
#include "base/text.h"
#include "engine/fleet/fleet.h"
#include "engine/support/fleet_settings.h"
#include "format/coding.h"

namespace pannier {
namespace {

static_assert(std::atomic<uint64_t>::is_always_lock_free &&
              std::endian::native == std::endian::little);

constexpr std::string_view kMagic = "PNR-RING";

[[noreturn]] void Reject(const File& file, const std::string& reason) {
  throw Error(Status::kBadFile, Quote(file.path()) + ": " + reason);
}

struct stat StatusOf(const File& file) {
  struct stat status = {};
  if (fstat(file.descriptor(), &status) != 0) ThrowFileError(file.path(), "examine");
  return status;
}

// Keeps other processes from seeing a ring that is half made.
class CreationLock {
 public:
  explicit CreationLock(const File& file) : descriptor_(file.descriptor()) {
    constexpr int kAttempts = 10'000;
    for (int attempt = 1; flock(descriptor_, LOCK_EX | LOCK_NB) != 0; ++attempt) {
      if (errno != EWOULDBLOCK || attempt == kAttempts) ThrowFileError(file.path(), "lock");
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  CreationLock(const CreationLock&) = delete;
  CreationLock& operator=(const CreationLock&) = delete;
  // Closing would not do, since the mapping keeps the file open.
  ~CreationLock() { flock(descriptor_, LOCK_UN); }

 private:
  const int descriptor_;
};

// Whoever can write to a ring can put any value in its caches, and whoever can read it sees theirs.
void CheckTrust(const File& file, uint32_t mode) {
  const struct stat status = StatusOf(file);
  if (!S_ISREG(status.st_mode)) Reject(file, "a ring must be a regular file");
  if (status.st_uid != geteuid() && (mode & 066) == 0) {
    Reject(file, "it belongs to another user; to share a ring, set fleet.mode=660");
  }
  if (status.st_size != 0 && (status.st_mode & 066 & ~mode) != 0) {
    Reject(file, "it is no private ring: its permissions are " +
                     FormatFileMode(status.st_mode & 0777) + ", and fleet.mode is " +
                     FormatFileMode(mode));
  }
}

void WriteHeader(File& file, uint64_t capacity, uint32_t mode) {
  if (fchmod(file.descriptor(), mode) != 0 && (StatusOf(file).st_mode & 066 & ~mode) != 0) {
    ThrowFileError(file.path(), "set the permissions");
  }
  std::string header(kMagic);
  AppendFixed<uint64_t>(header, kFleetVersion);
  AppendFixed(header, capacity);
  header.resize(RingFile::kHeadOffset);
  // Far from zero, so that a head which has been wiped is far from every reader's place.
  constexpr uint64_t kLeastStart = uint64_t{1} << 40;
  AppendFixed(header, (kLeastStart + (RandomNumber() >> 14)) & ~uint64_t{kCacheLine - 1});
  header.resize(RingFile::kHeaderSize);
  file.Write(header);
}

uint64_t ReadCapacity(const File& file) {
  std::array<char, 24> header = {};
  Decoder decoder({header.data(), file.ReadAt(0, header)});
  if (decoder.Bytes(kMagic.size()) != kMagic) Reject(file, "it is not a fleet's ring");
  const auto version = decoder.Fixed<uint64_t>();
  const auto capacity = decoder.Fixed<uint64_t>();
  if (version > kFleetVersion) {
    Reject(file, "the ring has version " + std::to_string(version) + ", from a later release");
  }
  if (version == 0 || !std::has_single_bit(capacity) || capacity < kSmallestRing ||
      capacity > kLargestRing) {
    Reject(file, "the ring's header is damaged; remove the file");
  }
  return capacity;
}

}  // namespace

RingFile::RingFile(std::string path, uint64_t capacity, uint32_t mode) : path_(std::move(path)) {
  // Some systems refuse O_CREAT for another user's file in a folder such as /tmp.
  constexpr int kFlags = O_RDWR | O_NOFOLLOW | O_NONBLOCK;
  File file = File::TryOpenAt(AT_FDCWD, path_, kFlags, path_);
  if (!file.is_open() && errno == ENOENT) {
    file = File::TryOpenAt(AT_FDCWD, path_, kFlags | O_CREAT, path_);
  }
  if (!file.is_open()) ThrowFileError(path_, "open the ring");
  CheckTrust(file, mode);

  const CreationLock lock(file);
  if (StatusOf(file).st_size == 0) WriteHeader(file, capacity, mode);
  const uint64_t size = kHeaderSize + ReadCapacity(file);
  // Now, since a write to a mapped hole on a full disk would kill the process.
  errno = posix_fallocate(file.descriptor(), 0, static_cast<off_t>(size));
  if (errno != 0) ThrowFileError(path_, "make room for the ring");
  const struct stat status = StatusOf(file);
  device_ = status.st_dev;
  inode_ = status.st_ino;

  void* const start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.descriptor(), 0);
  if (start == MAP_FAILED) ThrowFileError(path_, "map the ring");
  mapping_ = {static_cast<char*>(start), size};
}

RingFile::~RingFile() { munmap(mapping_.data(), mapping_.size()); }

bool RingFile::WasReplaced() const {
  struct stat status = {};
  if (stat(path_.c_str(), &status) != 0) return errno == ENOENT;
  return status.st_dev != device_ || status.st_ino != inode_;
}

}  // namespace pannier
