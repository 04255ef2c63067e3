#include <unistd.h>

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/file.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "replay/export_trace.h"
#include "replay/input/options.h"

namespace pannier {
namespace {

class ConvertCommand final : public Command {
 public:
  About about() const override {
    return {"convert", "Write logs and traces as CSV or oracleGeneral, for other simulators",
            "Example:\n"
            "  pannier convert access.log access.log.*.gz -o week.csv\n"
            "  pannier convert access.log --to oracleGeneral | zstd > day.oracleGeneral.zst"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = {
        {"-o,--output", "FILE", "Where to write; - is standard output",
         [this](std::string_view path) { output_ = path; }, "-"},
        {"--to", "NAME",
         "csv or oracleGeneral (default: csv, unless the output ends in .oracleGeneral or .bin)",
         [this](std::string_view name) { SetFormat(name); }}};
    input_.AddTo(flags);
    return flags;
  }

  void Run() override {
    const bool is_binary = format_
                               ? format_ == InputFormat::kOracleGeneral
                               : output_.ends_with(".oracleGeneral") || output_.ends_with(".bin");
    CheckOutput(is_binary);
    std::optional<StagedFile> file;
    if (output_ != "-") file.emplace(output_);
    const Trace trace = input_.Read();
    const WriteBytes write = [&](std::string_view bytes) {
      file ? file->file().Write(bytes) : Print(bytes);
    };
    (is_binary ? ExportOracleGeneral : ExportCsv)(trace, write, PrintWarning);
    if (file) file->Commit();
  }

 private:
  void SetFormat(std::string_view name) {
    for (const InputFormat format : {InputFormat::kCsv, InputFormat::kOracleGeneral}) {
      if (EqualIgnoringCase(name, NameOf(format))) format_ = format;
    }
    if (!format_) throw std::invalid_argument("expected csv or oracleGeneral, got " + Quote(name));
  }

  void CheckOutput(bool is_binary) const {
    if (output_.ends_with(".zst") || output_.ends_with(".gz")) {
      throw std::invalid_argument(
          "--output: the file would not be compressed; pipe it through zstd or gzip");
    }
    if (output_ != "-") return input_.CheckOutput("--output", output_);
    if (is_binary && isatty(STDOUT_FILENO) != 0) {
      throw std::invalid_argument(
          "--output: oracleGeneral is binary, so name a file or use a pipe");
    }
  }

  InputFlags input_;
  std::string output_;
  std::optional<InputFormat> format_;
};

}  // namespace

std::unique_ptr<Command> MakeConvertCommand() { return std::make_unique<ConvertCommand>(); }

}  // namespace pannier
