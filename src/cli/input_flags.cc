#include "cli/input_flags.h"

#include <filesystem>
#include <stdexcept>

#include "base/text.h"
#include "cli/output.h"
#include "replay/input/read_trace.h"

namespace pannier {

void InputFlags::AddTo(std::vector<Flag>& flags) {
  flags.push_back(
      {"FILE", "",
       "A recording, or CSV of time,key,size[,cost]: plain, zstd or gzip; - is standard input",
       [this](std::string_view path) { paths_.emplace_back(path); }, "", Flag::Kind::kOperands});
}

void InputFlags::CheckOutput(std::string_view flag, const std::string& output) const {
  for (const std::string& path : paths_) {
    std::error_code either_is_absent;
    if (std::filesystem::equivalent(path == "-" ? "/dev/stdin" : path, output, either_is_absent)) {
      throw std::invalid_argument(std::string(flag) + ": it would replace the trace " +
                                  Quote(output));
    }
  }
}

Trace InputFlags::Read() { return ReadTrace(paths_, PrintWarning, &summary_); }

Row InputFlags::Figures() const {
  Row row = {{"input_format", "", summary_.format}, {"lines", "", summary_.lines}};
  for (size_t i = 0; i < kSkipReasons.size(); ++i) {
    row.push_back({kSkipReasons[i].name, "", summary_.skipped[i]});
  }
  return row;
}

}  // namespace pannier
