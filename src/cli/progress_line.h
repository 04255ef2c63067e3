#ifndef PANNIER_CLI_PROGRESS_LINE_H_
#define PANNIER_CLI_PROGRESS_LINE_H_

#include <chrono>
#include <mutex>
#include <optional>
#include <string_view>

namespace pannier {

// One line on standard error that shows how far some work has come, and is wiped afterwards. It
// appears only on a terminal, and only once the work has lasted long enough to wonder about.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { Wipe(); }

  // Any thread may call these, as often as it likes.
  void Show(std::string_view stage, std::optional<double> share);
  void Wipe();

 private:
  const bool on_terminal_;
  std::mutex mutex_;  // Guards the rest.
  std::chrono::steady_clock::time_point next_;
  bool shown_ = false;
};

}  // namespace pannier

#endif  // PANNIER_CLI_PROGRESS_LINE_H_
