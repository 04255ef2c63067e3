#include "base/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <memory>
#include <system_error>

#include "base/text.h"

namespace pannier {
namespace {

constexpr mode_t kOwnerOnly = S_IRUSR | S_IWUSR;

// A temporary file's name is a number between these.
constexpr std::string_view kTemporaryPrefix = ".pannier-";
constexpr std::string_view kTemporarySuffix = ".tmp";

template <typename Call>
auto Uninterrupted(Call call) {
  for (;;) {
    const auto result = call();
    if (result >= 0 || errno != EINTR) return result;
  }
}

[[noreturn]] void Throw(int cause, const std::string& path, std::string_view action) {
  throw std::system_error(cause, std::generic_category(), path + ": cannot " + std::string(action));
}

// The system would stop reading such a path early, and so open another file.
void RefuseNul(const std::string& path) {
  if (path.find('\0') != std::string::npos) Throw(EINVAL, Quote(path), "use a path with a NUL");
}

// A write past the process's limit on file sizes also raises SIGXFSZ, which ends it by default.
ssize_t WriteWithoutSignal(int descriptor, std::string_view bytes) {
  sigset_t too_large;
  sigset_t before;
  sigemptyset(&too_large);
  sigaddset(&too_large, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &too_large, &before);
  const ssize_t count = write(descriptor, bytes.data(), bytes.size());
  const int cause = errno;
  constexpr timespec kNoWait = {};
  if (count < 0 && cause == EFBIG) sigtimedwait(&too_large, nullptr, &kNoWait);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  errno = cause;
  return count;
}

// The name that a rename must replace for `path` to lead to the new file.
std::string RenameTarget(const std::string& path) {
  RefuseNul(path);
  struct stat status;
  if (lstat(path.c_str(), &status) != 0) {
    if (errno != ENOENT || path.empty()) ThrowFileError(path, "create");
    return path;
  }
  const bool is_link = S_ISLNK(status.st_mode);
  if (is_link && stat(path.c_str(), &status) != 0) ThrowFileError(path, "follow the link");
  if (S_ISDIR(status.st_mode)) Throw(EISDIR, path, "replace");
  if (!S_ISREG(status.st_mode)) Throw(EINVAL, path, "replace what is not a regular file");
  if (!is_link) return path;
  std::array<char, PATH_MAX> target;
  if (realpath(path.c_str(), target.data()) == nullptr) ThrowFileError(path, "follow the link");
  return target.data();
}

// Not derived from the target's name, which may be as long as a name can be.
std::string TemporaryName(const std::string& path) {
  uint64_t number = 0;
  if (getentropy(&number, sizeof number) != 0) ThrowFileError(path, "name a temporary file");
  return std::string(kTemporaryPrefix).append(std::to_string(number)).append(kTemporarySuffix);
}

bool IsTemporaryName(std::string_view name) {
  if (!name.starts_with(kTemporaryPrefix)) return false;
  name.remove_prefix(kTemporaryPrefix.size());
  const size_t end = name.find_first_not_of("0123456789");
  return end != 0 && end != std::string_view::npos && name.substr(end) == kTemporarySuffix;
}

// A temporary file is locked for as long as its writer lives, where the file system has locks.
bool TryLock(const File& file) { return flock(file.descriptor(), LOCK_EX | LOCK_NB) == 0; }

// The lock alone would not do: a file exists before it is locked, and on some network file systems
// no other host sees the lock.
bool IsAbandoned(const File& file) {
  constexpr time_t kSecondsUnwritten = 3600;
  struct stat status;
  return fstat(file.descriptor(), &status) == 0 && S_ISREG(status.st_mode) &&
         status.st_mtime < time(nullptr) - kSecondsUnwritten && TryLock(file);
}

// Removes the temporary files of writers that were killed. What it cannot remove harms no save.
void RemoveAbandoned(const File& folder) {
  const auto close_listing = [](DIR* listing) { closedir(listing); };
  const std::unique_ptr<DIR, decltype(close_listing)> listing(opendir(folder.path().c_str()));
  if (listing == nullptr) return;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this listing.
  while (const dirent* const item = readdir(listing.get())) {
    if (!IsTemporaryName(item->d_name)) continue;
    const File file =
        File::TryOpenAt(folder.descriptor(), item->d_name, O_WRONLY | O_NOFOLLOW | O_NONBLOCK, {});
    if (file.is_open() && IsAbandoned(file)) unlinkat(folder.descriptor(), item->d_name, 0);
  }
}

// The only way for an unprivileged process to give a nameless file a name.
std::string ProcPath(const File& file) {
  return "/proc/self/fd/" + std::to_string(file.descriptor());
}

}  // namespace

void ThrowFileError(const std::string& path, std::string_view action) {
  Throw(errno, path, action);
}

File File::OpenToRead(const std::string& path) {
  File file = TryOpenAt(AT_FDCWD, path, O_RDONLY | O_NONBLOCK, path);
  if (!file.is_open()) ThrowFileError(path, "open");
  return file;
}

File File::TryOpenAt(int folder, const std::string& name, int flags, std::string path) {
  RefuseNul(name);
  File file;
  file.path_ = std::move(path);
  file.descriptor_ = Uninterrupted(
      [&] { return openat(folder, name.c_str(), flags | O_CLOEXEC | O_NOCTTY, kOwnerOnly); });
  return file;
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(path_, other.path_);
  return *this;
}

File::~File() {
  if (is_open()) close(descriptor_);
}

std::optional<uint64_t> File::Size() const {
  struct stat status;
  if (fstat(descriptor_, &status) != 0) ThrowFileError(path_, "read");
  if (!S_ISREG(status.st_mode)) return std::nullopt;
  return status.st_size;
}

size_t File::ReadAt(uint64_t offset, std::span<char> out) const {
  size_t done = 0;
  while (done < out.size()) {
    const ssize_t count = Uninterrupted([&] {
      return pread(descriptor_, &out[done], out.size() - done, static_cast<off_t>(offset + done));
    });
    if (count < 0) ThrowFileError(path_, "read");
    if (count == 0) break;
    done += count;
  }
  return done;
}

void File::Write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = Uninterrupted([&] { return WriteWithoutSignal(descriptor_, bytes); });
    if (count <= 0) Throw(count < 0 ? errno : EIO, path_, "write");
    bytes.remove_prefix(count);
  }
}

void File::Sync() {
  // EINVAL is for what has nothing to sync, such as a folder on some file systems.
  if (Uninterrupted([&] { return fsync(descriptor_); }) != 0 && errno != EINVAL) {
    ThrowFileError(path_, "sync");
  }
}

void File::Flush() {
  const int copy = fcntl(descriptor_, F_DUPFD_CLOEXEC, 0);
  if (copy >= 0 && close(copy) != 0 && errno != EINTR) ThrowFileError(path_, "write");
}

std::string KernelText(const std::string& path) try {
  std::array<char, 256> text;
  return {text.data(), File::OpenToRead(path).ReadAt(0, text)};
} catch (const std::system_error&) {
  return "";
}

StagedFile::StagedFile(const std::string& path, Staging staging) {
  const std::string target = RenameTarget(path);
  const size_t name_start = target.rfind('/') + 1;
  name_ = target.substr(name_start);
  const std::string folder = target.substr(0, name_start) + ".";
  folder_ = File::TryOpenAt(AT_FDCWD, folder, O_RDONLY | O_DIRECTORY, folder);
  if (!folder_.is_open()) ThrowFileError(path, "create");

  RemoveAbandoned(folder_);

  if (staging == Staging::kNamelessIfPossible) {
    file_ = File::TryOpenAt(folder_.descriptor(), ".", O_RDWR | O_TMPFILE, path);
    if (file_.is_open() && access(ProcPath(file_).c_str(), F_OK) == 0) {
      TryLock(file_);
      return;
    }
  }
  std::string name = TemporaryName(path);
  file_ = File::TryOpenAt(folder_.descriptor(), name, O_RDWR | O_CREAT | O_EXCL, path);
  if (!file_.is_open()) ThrowFileError(path, "create");
  temporary_name_ = std::move(name);
  TryLock(file_);
}

StagedFile::~StagedFile() {
  if (!temporary_name_.empty()) unlinkat(folder_.descriptor(), temporary_name_.c_str(), 0);
}

void StagedFile::Commit() {
  file_.Sync();
  const int folder = folder_.descriptor();
  if (temporary_name_.empty()) {
    std::string name = TemporaryName(file_.path());
    const std::string source = ProcPath(file_);
    const auto link = [&] {
      return linkat(AT_FDCWD, source.c_str(), folder, name.c_str(), AT_SYMLINK_FOLLOW);
    };
    if (Uninterrupted(link) != 0) ThrowFileError(file_.path(), "create");
    temporary_name_ = std::move(name);
  }
  const auto rename = [&] {
    return renameat(folder, temporary_name_.c_str(), folder, name_.c_str());
  };
  if (Uninterrupted(rename) != 0) ThrowFileError(file_.path(), "replace");
  temporary_name_.clear();
  folder_.Sync();
}

}  // namespace pannier
