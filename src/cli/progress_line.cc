#include "cli/progress_line.h"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

namespace pannier {
namespace {

constexpr std::chrono::milliseconds kDelay(500);
constexpr std::chrono::milliseconds kInterval(100);
constexpr const char* kWipe = "\r\x1b[K";

bool IsTerminal() {
  const char* const kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

ProgressLine::ProgressLine()
    : on_terminal_(IsTerminal()), next_(std::chrono::steady_clock::now() + kDelay) {}

void ProgressLine::Show(std::string_view stage, std::optional<double> share) {
  if (!on_terminal_) return;
  const auto now = std::chrono::steady_clock::now();
  const std::scoped_lock lock(mutex_);
  if (now < next_) return;
  next_ = now + kInterval;
  shown_ = true;
  (void)std::fprintf(stderr, "%s%.*s", kWipe, static_cast<int>(stage.size()), stage.data());
  if (share) (void)std::fprintf(stderr, ": %d%%", static_cast<int>(100 * *share));
}

void ProgressLine::Wipe() {
  const std::scoped_lock lock(mutex_);
  if (std::exchange(shown_, false)) (void)std::fputs(kWipe, stderr);
}

}  // namespace pannier
