#include <array>
#include <charconv>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/units.h"
#include "cli/command.h"
#include "cli/load_flags.h"
#include "cli/output.h"
#include "replay/synthetic_load.h"

namespace pannier {
namespace {

constexpr size_t kFlushSize = size_t{64} << 10;

// The shortest text that reads back as the same number.
template <typename Number, typename... Style>
void AppendField(std::string& text, Number number, char ending, Style... style) {
  std::array<char, 64> digits = {};
  text.append(digits.data(),
              std::to_chars(digits.data(), digits.data() + digits.size(), number, style...).ptr);
  text += ending;
}

class GenerateCommand final : public Command {
 public:
  About about() const override {
    return {"generate", "Write a synthetic load as the CSV that replay reads",
            LoadHelp() +
                "\nExample:\n"
                "  pannier generate --skew 0.99 --sizes pareto:1KiB,1.2 | zstd > load.csv.zst"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = LoadFlags(spec_);
    flags.push_back({"--rate", "N", "Requests in each second of the time column",
                     [this](std::string_view text) { rate_ = ParseCountUpTo(text, kMaxLoadCount); },
                     "1000"});
    flags.push_back({"-o,--output", "FILE", "Where to write; - is standard output",
                     [this](std::string_view path) { SetPath(path); }, "-"});
    return flags;
  }

  void Run() override {
    if (path_ != "-") RedirectOutput(path_);
    SyntheticLoad load(spec_);
    std::string text = "time,key,size,cost\n";
    for (uint64_t i = 0; i < spec_.requests; ++i) {
      const SyntheticRequest request = load.Next();
      const double time = static_cast<double>(i) / static_cast<double>(rate_);
      AppendField(text, time, ',', std::chars_format::fixed);
      text.append(request.key()) += ',';
      AppendField(text, request.size, ',');
      AppendField(text, request.cost, '\n');
      if (text.size() < kFlushSize) continue;
      Print(text);
      text.clear();
    }
    Print(text);
  }

 private:
  void SetPath(std::string_view path) {
    if (path.ends_with(".zst") || path.ends_with(".gz")) {
      throw std::invalid_argument("the file would be plain CSV; pipe it through zstd or gzip");
    }
    path_ = path;
  }

  LoadSpec spec_;
  uint64_t rate_ = 1;
  std::string path_;
};

}  // namespace

std::unique_ptr<Command> MakeGenerateCommand() { return std::make_unique<GenerateCommand>(); }

}  // namespace pannier
