#include "format/trace_file.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace pannier {
namespace {

// How long the end of a trace waits for a pipe's reader, in all.
constexpr Nanos kPatience = kSecond;
// How soon a wait notices that there is now a deadline.
constexpr int kPollMilliseconds = 50;

Nanos Now() { return Clock(/*manual=*/false).Now(); }

}  // namespace

TraceFile::TraceFile(const std::string& path)
    : file_(File::TryOpenAt(AT_FDCWD, path, O_WRONLY | O_CREAT | O_NONBLOCK, path)) {
  // A FIFO that has no reader yet opens only for reading as well.
  if (!file_.is_open() && errno == ENXIO) {
    file_ = File::TryOpenAt(AT_FDCWD, path, O_RDWR | O_NONBLOCK, path);
  }
  if (!file_.is_open()) ThrowFileError(path, "create");
  regular_ = file_.Size().has_value();
  if (!regular_) return;
  // Any other failure is that of a file system without locks.
  if (flock(file_.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    errno = EBUSY;
    ThrowFileError(path, "record where another trace is being written");
  }
  if (fchmod(file_.descriptor(), S_IRUSR | S_IWUSR) != 0) ThrowFileError(path, "make private");
  if (!Truncate(0)) ThrowFileError(path, "empty");
}

TraceFile::~TraceFile() {
  // Closing would not be enough while a child that is about to exec has the descriptor too.
  if (regular_ && file_.is_open()) flock(file_.descriptor(), LOCK_UN);
}

void TraceFile::Write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(file_.descriptor(), bytes.data(), bytes.size());
    if (count > 0) {
      bytes.remove_prefix(count);
    } else if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
      AwaitRoom();
    } else {
      if (count == 0) errno = EIO;
      ThrowFileError(file_.path(), "write");
    }
  }
}

void TraceFile::AwaitRoom() {
  if (Now() >= deadline_.load()) {
    errno = ETIMEDOUT;
    ThrowFileError(file_.path(), "wait any longer for its reader");
  }
  pollfd wanted = {.fd = file_.descriptor(), .events = POLLOUT, .revents = 0};
  poll(&wanted, 1, kPollMilliseconds);
}

void TraceFile::LosePatience() { deadline_.store(Now() + kPatience); }

bool TraceFile::Truncate(uint64_t size) {
  const auto offset = static_cast<off_t>(size);
  return regular_ && ftruncate(file_.descriptor(), offset) == 0 &&
         lseek(file_.descriptor(), offset, SEEK_SET) == offset;
}

}  // namespace pannier
