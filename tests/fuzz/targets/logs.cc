// Logs and tables. Any line of an input that starts with one of the flags below, as in
// "--column key=3", is taken out and gives an option.

#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "base/units.h"
#include "base/utf8.h"
#include "fuzz/targets/target.h"
#include "replay/export_trace.h"
#include "replay/input/log_format.h"
#include "replay/input/oracle_general.h"
#include "replay/input/packing.h"
#include "replay/input/read_trace.h"
#include "replay/input/scan.h"

namespace pannier::fuzz {
namespace {

// Returns false for a line that is no flag. Throws std::invalid_argument for a bad value.
bool TakeFlag(std::string_view line, InputOptions& options) {
  const auto is = [&](std::string_view flag) { return Take(line, flag); };
  if (!is("--")) return false;
  if (is("column ")) {
    options.columns.push_back(ColumnChoice::Parse(line));
  } else if (is("log-format ")) {
    options.log_format.append(options.log_format.empty() ? "" : "\n").append(line);
  } else if (is("input-format vhost") && options.format == InputFormat::kCommon) {
    options.format = InputFormat::kVhost;
  } else if (is("status ")) {
    options.statuses = ParseStatuses(line);
  } else if (is("default-size ")) {
    options.default_size = ParseSize(line);
  } else if (is("size-tolerance ")) {
    options.size_tolerance = ParseSize(line);
  } else if (is("date-order ")) {
    options.date_order = line == "dmy" ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  } else if (is("decimal-mark ")) {
    options.decimal_mark = line == "point" ? DecimalMark::kPoint : DecimalMark::kComma;
  } else if (is("sample")) {
    options.sample = 0.5;
  } else if (is("drop-query")) {
    options.drop_query = true;
  } else if (is("malformed ")) {
    options.on_malformed = ParseOnMalformed(line);
  } else {
    return false;
  }
  return true;
}

// Returns the other lines, or nothing where the program would refuse the flags.
std::optional<std::string> TakeFlags(std::string_view input, InputOptions& options) try {
  std::string rest;
  while (!input.empty()) {
    const std::string_view line = TakeWhile(input, [](char c) { return c != '\n'; });
    const bool has_ending = Take(input, "\n");
    if (!TakeFlag(line, options)) rest.append(line).append(has_ending ? "\n" : "");
  }
  if (options.format == InputFormat::kCustom) CompileLogFormat(options.log_format, options.columns);
  return rest;
} catch (const std::invalid_argument& error) {
  CheckMessage(error.what());
  return std::nullopt;
}

void CheckCounts(const Reading& reading) {
  const auto& [trace, summary] = reading;
  Require(summary.lines ==
              std::accumulate(summary.skipped.begin(), summary.skipped.end(), trace.requests()),
          "each line is a request or is counted as skipped");
  std::vector<uint64_t> largest(trace.unique_keys());
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.steps(); ++i) {
    const Request step = reader.NextStep();
    Require(std::isfinite(step.time) && std::isfinite(step.cost) && step.cost >= 0,
            "a step has a time and a cost");
    if (step.size != 0) largest.at(step.key) = std::max(largest.at(step.key), step.size);
  }
  Require(trace.unique_bytes() == std::accumulate(largest.begin(), largest.end(), uint64_t{0}),
          "the sizes add up");
}

std::optional<Reading> Read(std::string_view bytes, const InputOptions& options) try {
  Reading reading = ReadBytes(bytes, options, CheckMessage);
  CheckCounts(reading);
  return reading;
} catch (const std::runtime_error& error) {
  const std::string_view message = error.what();
  CheckMessage(message);
  Require(message.starts_with("input: ") || message.starts_with("nothing to replay: "),
          "this names its file: " + Quote(message));
  return std::nullopt;
}

bool HaveSameRequests(const Trace& a, const Trace& b) {
  if (a.requests() != b.requests()) return false;
  Trace::Reader in_a(a);
  Trace::Reader in_b(b);
  for (uint64_t i = 0; i < a.requests(); ++i) {
    const Request x = in_a.Next();
    const Request y = in_b.Next();
    if (a.key_text(x.key) != b.key_text(y.key) || x.size != y.size || x.cost != y.cost)
      return false;
  }
  return true;
}

// CSV has no empty key, and a time after the year 5000 looks like one in a smaller unit.
bool FitsCsv(const Trace& trace) {
  constexpr double kLatest = 9e10;
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    if (trace.key_text(request.key).empty() || request.time > kLatest) return false;
  }
  return true;
}

void CheckExport(const Trace& trace) {
  if (!FitsCsv(trace)) return;
  std::string csv;
  const WriteBytes append = [&](std::string_view piece) { csv += piece; };
  ExportCsv(trace, append, CheckMessage);
  const std::optional<Reading> again = Read(csv, {});
  Require(again && HaveSameRequests(trace, again->trace), "an export reads back as the same");
}

uint64_t CheckReading(std::string_view bytes, const InputOptions& options) {
  const std::optional<Reading> reading = Read(bytes, options);
  if (!reading) return 0;
  CheckExport(reading->trace);
  return reading->trace.requests();
}

Target FormatTarget(std::string_view name, InputFormat format) {
  const auto run = [format](std::string_view input) {
    InputOptions options = {.format = format};
    const std::optional<std::string> bytes = TakeFlags(input, options);
    return bytes && CheckReading(*bytes, options) != 0;
  };
  return {name, run};
}

std::vector<std::string> MakeOracleSeeds() {
  std::string records;
  OracleRecord{.time = 1, .key = UINT64_MAX, .size = 256, .next = 3}.AppendTo(records);
  OracleRecord{.time = 2, .key = 7, .size = UINT32_MAX}.AppendTo(records);
  OracleRecord{.time = 2, .key = UINT64_MAX, .size = 0, .next = INT64_MAX}.AppendTo(records);
  return {records};
}

// The same text, compressed in two parts and in wide encodings, must give the same requests.
void CheckOtherForms(std::string_view latin1) {
  std::string utf8(kByteOrderMark);
  for (const uint8_t byte : latin1) {
    if (byte >= 0x80) utf8 += static_cast<char>(0xc0 | byte >> 6);
    utf8 += static_cast<char>(byte >= 0x80 ? byte & 0xbf : byte);
  }
  const std::string front = utf8.substr(0, utf8.size() / 2);
  const std::string back = utf8.substr(front.size());
  const std::string text(latin1);
  const std::array<std::function<std::string()>, 5> forms = {
      [&] { return Zstd(front) + Zstd(back); }, [&] { return Gzip(front) + Gzip(back); },
      [&] { return "\xff\xfe" + Widened(text, 2, 0); },
      [&] { return "\xfe\xff" + Widened(text, 2, 1); },
      [&] { return std::string("\xff\xfe\0\0", 4) + Widened(text, 4, 0); }};
  const std::optional<Reading> plain = Read(utf8, {});
  const std::optional<Reading> other = Read(forms[text.size() % forms.size()](), {});
  Require(plain ? other && HaveSameRequests(plain->trace, other->trace) : !other,
          "text reads the same in any form");
}

// The first byte chooses a code page. The rest is read as it is, and then in another form.
bool RunDecoding(std::string_view input) {
  constexpr std::array kEncodings = {"", "utf-8", "cp1252", "shift_jis", "gb18030", "utf-16"};
  if (input.empty()) return false;
  const std::string_view bytes = input.substr(1);
  // With the bytes below a tab, which no text has, UTF-32 can be good oracleGeneral too.
  if (std::ranges::all_of(bytes, [](uint8_t byte) { return byte >= '\t'; })) CheckOtherForms(bytes);
  const char* const encoding = kEncodings[static_cast<uint8_t>(input[0]) % kEncodings.size()];
  return Read(bytes, {.encoding = encoding}).has_value();
}

std::vector<std::string> MakeDecodingSeeds() {
  const std::string text = "time,key,size\r\n1,caf\xe9,5\r\n2,b,6\r\n";
  const std::string wide = "\xff\xfe" + Widened(text, 2, 0);
  return {'\0' + Zstd(text),
          '\0' + Gzip(text) + Gzip(text),
          '\0' + Zstd(wide),
          '\0' + wide,
          '\0' + Widened(text, 4, 3),
          '\0' + Widened(text, 2, 1),
          '\2' + text,
          "\0031,\x95\\,5\n"};
}

}  // namespace

uint64_t CheckReading(std::string_view bytes) { return CheckReading(bytes, {}); }

std::vector<Target> LogTargets() {
  std::vector<Target> targets;
  // One parser reads common, combined and vhost.
  for (const InputFormat format :
       {InputFormat::kCommon, InputFormat::kCustom, InputFormat::kSquid, InputFormat::kW3c,
        InputFormat::kJson, InputFormat::kCsv, InputFormat::kKeys, InputFormat::kOracleGeneral}) {
    targets.push_back(FormatTarget(NameOf(format), format));
  }
  targets.back().make_seeds = MakeOracleSeeds;
  targets.push_back(FormatTarget("detection", InputFormat::kAuto));
  targets.push_back({"decoding", RunDecoding, MakeDecodingSeeds});
  return targets;
}

}  // namespace pannier::fuzz
