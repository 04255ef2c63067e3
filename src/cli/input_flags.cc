#include "cli/input_flags.h"

#include <algorithm>
#include <filesystem>
#include <optional>
#include <span>
#include <stdexcept>
#include <utility>

#include "base/text.h"
#include "base/units.h"
#include "cli/output.h"
#include "cli/progress_line.h"
#include "replay/input/encoding.h"
#include "replay/input/log_format.h"
#include "replay/input/read_trace.h"

namespace pannier {
namespace {

using Kind = Flag::Kind;

DateOrder ParseDateOrder(std::string_view text) {
  if (EqualIgnoringCase(text, "dmy")) return DateOrder::kDayFirst;
  if (EqualIgnoringCase(text, "mdy")) return DateOrder::kMonthFirst;
  throw std::invalid_argument("expected dmy or mdy, got " + Quote(text));
}

DecimalMark ParseDecimalMark(std::string_view text) {
  if (text == "." || text == "point") return DecimalMark::kPoint;
  if (text == "," || text == "comma") return DecimalMark::kComma;
  throw std::invalid_argument("expected point or comma, got " + Quote(text));
}

void AddColumns(std::vector<ColumnChoice>& columns, std::string_view list) {
  for (const std::string_view text : Split(list, ',')) {
    const ColumnChoice choice = ColumnChoice::Parse(text);
    const Role role = choice.meaning.role;
    if (std::ranges::any_of(columns, [&](auto& other) { return other.meaning.role == role; })) {
      throw std::invalid_argument(Quote(NameOf(role)) + " is given twice");
    }
    columns.push_back(choice);
  }
}

Flag Switch(std::string name, std::string help, bool& field) {
  return {std::move(name), "", std::move(help), [&field](std::string_view) { field = true; }, "",
          Kind::kSwitch};
}

Reading ReadShowingProgress(std::span<const std::string> paths, const InputOptions& options) {
  ProgressLine line;
  const auto warn = [&line](const std::string& message) {
    line.Wipe();
    PrintWarning(message);
  };
  return ReadFiles(paths, options, warn, [&line](const ReadProgress& progress) {
    // A log may grow while it is read.
    const auto bytes = static_cast<double>(std::min(progress.bytes, progress.total_bytes));
    const auto total = static_cast<double>(progress.total_bytes);
    line.Show("reading, " + std::to_string(progress.requests) + " requests so far",
              total != 0 ? std::optional(bytes / total) : std::nullopt);
  });
}

}  // namespace

void InputFlags::AddTo(std::vector<Flag>& flags) {
  flags.push_back(
      {"FILE", "", "Access logs, traces or recordings: plain, zstd or gzip; - is standard input",
       [this](std::string_view path) { paths_.emplace_back(path); }, "", Kind::kOperands});
  AddFormatFlags(flags);
  AddRequestFlags(flags);
}

void InputFlags::AddFormatFlags(std::vector<Flag>& flags) {
  flags.push_back({"--input-format", "NAME",
                   "common, combined, vhost, squid, w3c, json, csv, keys or oracleGeneral",
                   [this](std::string_view name) { options_.format = ParseInputFormat(name); },
                   "auto"});
  flags.push_back({"--log-format", "TEXT", "The log's nginx log_format or Apache LogFormat",
                   [this](std::string_view text) { options_.log_format = text; }});
  flags.push_back({"--column", "ROLE=NAME",
                   "The column, by name or number, that is the time, date, key, host, url, query, "
                   "request, method, status, size or cost; may be repeated",
                   [this](std::string_view list) { AddColumns(options_.columns, list); }, "",
                   Kind::kRepeated});
  flags.push_back({"--encoding", "NAME", "The text's code page, such as shift_jis",
                   [this](std::string_view name) { CheckEncoding(options_.encoding = name); }});
  flags.push_back({"--date-order", "dmy|mdy", "For dates such as 01/02/2024",
                   [this](std::string_view text) { options_.date_order = ParseDateOrder(text); }});
  flags.push_back(
      {"--decimal-mark", "point|comma", "For numbers such as 1,234",
       [this](std::string_view text) { options_.decimal_mark = ParseDecimalMark(text); }});
  flags.push_back(
      {"--malformed", "stop|skip",
       "For a line that cannot be read; auto stops in CSV and skips in logs",
       [this](std::string_view name) { options_.on_malformed = ParseOnMalformed(name); }, "auto"});
  flags.push_back(Switch("--keep-order", "Read the files in the order given, not in time order",
                         options_.keep_order));
}

void InputFlags::AddRequestFlags(std::vector<Flag>& flags) {
  flags.push_back({"--status", "N,N", "The statuses that count, such as 200,304 or cacheable",
                   [this](std::string_view list) { options_.statuses = ParseStatuses(list); },
                   "200"});
  flags.push_back(Switch("--drop-query", "Leave the query out of each key", options_.drop_query));
  flags.push_back({"--default-size", "SIZE", "The size of an object whose size is not logged",
                   [this](std::string_view text) { options_.default_size = ParseSize(text); }});
  flags.push_back({"--size-tolerance", "SIZE",
                   "Take a size this near to the key's last as the same, for sizes with headers",
                   [this](std::string_view text) { options_.size_tolerance = ParseSize(text); }});
  flags.push_back({"--sample", "SHARE",
                   "Keep only this share of the keys, such as 1%, to save memory",
                   [this](std::string_view text) { options_.sample = ParseSample(text); }});
}

void InputFlags::SettleLogFormat() {
  if (options_.log_format.empty() && options_.format != InputFormat::kCustom) return;
  try {
    if (options_.format != InputFormat::kAuto && options_.format != InputFormat::kCustom &&
        options_.format != InputFormat::kCombined) {
      throw std::invalid_argument("it does not go with --input-format " +
                                  std::string(NameOf(options_.format)));
    }
    CompileLogFormat(options_.log_format, options_.columns);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(std::string("--log-format: ") + error.what());
  }
  options_.format = InputFormat::kCustom;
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

Trace InputFlags::Read() {
  if (std::ranges::count(paths_, "-") > 1) throw std::invalid_argument("FILE: - is given twice");
  SettleLogFormat();
  Reading reading = ReadShowingProgress(paths_, options_);
  summary_ = std::move(reading.summary);
  if (summary_.has_losses()) PrintError("read " + summary_.ToString());
  return std::move(reading.trace);
}

void InputFlags::AddFigures(const Trace& trace, Row& row) const {
  const double sample = trace.provenance().sample;
  row.insert(row.end(), {{"sample", sample != 1 ? "of all keys" : "", sample, Figure::Unit::kRatio},
                         {"input_format", "", summary_.format},
                         {"lines", "", summary_.lines}});
  for (size_t i = 0; i < kSkipReasons.size(); ++i) {
    row.push_back({kSkipReasons[i].name, "", summary_.skipped[i]});
  }
}

}  // namespace pannier
