#include "replay/forked.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

namespace pannier {
namespace {

// The child's exit status, which says whether the pipe holds the result or a message.
enum Outcome : int { kResult = 0, kInvalidArgument = 100, kFailure = 101 };

[[noreturn]] void Finish(int pipe, Outcome outcome, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = write(pipe, bytes.data(), bytes.size());
    if (sent < 0 && errno != EINTR) _exit(kFailure);
    if (sent > 0) bytes.remove_prefix(static_cast<size_t>(sent));
  }
  _exit(outcome);  // Not exit: the buffers and handlers are the parent's.
}

[[noreturn]] void BeChild(int pipe, std::span<std::byte> result,
                          const std::function<void()>& fill) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    fill();
  } catch (const std::invalid_argument& error) {
    Finish(pipe, kInvalidArgument, error.what());
  } catch (const std::bad_alloc&) {
    Finish(pipe, kFailure, "out of memory");
  } catch (const std::exception& error) {
    Finish(pipe, kFailure, error.what());
  }
  Finish(pipe, kResult, {reinterpret_cast<const char*>(result.data()), result.size()});
}

std::string ReadToEnd(int pipe) {
  std::string bytes;
  std::array<char, 512> buffer = {};
  for (;;) {
    const ssize_t got = read(pipe, buffer.data(), buffer.size());
    if (got > 0) bytes.append(buffer.data(), static_cast<size_t>(got));
    if (got == 0 || (got < 0 && errno != EINTR)) return bytes;
  }
}

}  // namespace

void FillInChild(std::span<std::byte> result, const std::function<void()>& fill) {
  std::array<int, 2> ends = {};
  if (pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category(), "pipe");
  const pid_t child = fork();
  if (child == 0) BeChild(ends[1], result, fill);
  const int cause = errno;
  close(ends[1]);
  const std::string bytes = ReadToEnd(ends[0]);
  close(ends[0]);
  if (child < 0) throw std::system_error(cause, std::generic_category(), "fork");

  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  if (WIFSIGNALED(status)) {
    throw std::runtime_error("the run was ended by signal " + std::to_string(WTERMSIG(status)));
  }
  const int outcome = WEXITSTATUS(status);
  if (outcome == kInvalidArgument) throw std::invalid_argument(bytes);
  if (outcome == kFailure) throw std::runtime_error(bytes);
  if (outcome != kResult || bytes.size() != result.size()) {
    throw std::runtime_error("the run failed with status " + std::to_string(outcome));
  }
  std::memcpy(result.data(), bytes.data(), bytes.size());
}

}  // namespace pannier
