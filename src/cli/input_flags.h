#ifndef PANNIER_CLI_INPUT_FLAGS_H_
#define PANNIER_CLI_INPUT_FLAGS_H_

#include <string>
#include <string_view>
#include <vector>

#include "cli/command.h"
#include "cli/report.h"
#include "replay/input/options.h"
#include "replay/input/summary.h"
#include "replay/trace.h"

namespace pannier {

// The FILE... operands of a subcommand, and the flags that say how to read them.
class InputFlags {
 public:
  // Adds them to a subcommand's flags. They point into this object.
  void AddTo(std::vector<Flag>& flags);

  // Throws std::invalid_argument, naming `flag`, where writing to `output` would replace an input.
  void CheckOutput(std::string_view flag, const std::string& output) const;

  // Reads the files as one trace. Progress, warnings and the counts of skipped lines go to standard
  // error. Throws as Command::Run does.
  Trace Read();

  const std::vector<std::string>& paths() const { return paths_; }

  // After Read: adds the sample, the detected format and the counts to a report's `trace`.
  void AddFigures(const Trace& trace, Row& row) const;

 private:
  void AddFormatFlags(std::vector<Flag>& flags);
  void AddRequestFlags(std::vector<Flag>& flags);
  void SettleLogFormat();

  std::vector<std::string> paths_;
  InputOptions options_;
  InputSummary summary_;
};

}  // namespace pannier

#endif  // PANNIER_CLI_INPUT_FLAGS_H_
