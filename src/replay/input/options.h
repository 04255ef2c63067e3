#ifndef PANNIER_REPLAY_INPUT_OPTIONS_H_
#define PANNIER_REPLAY_INPUT_OPTIONS_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "replay/input/fields.h"
#include "replay/input/numbers.h"
#include "replay/input/timestamps.h"

namespace pannier {

enum class InputFormat : uint8_t {
  kAuto,
  kCommon,
  kCombined,
  kVhost,
  kCustom,
  kSquid,
  kW3c,
  kJson,
  kCsv,
  kKeys,
  kOracleGeneral,
  kRecording,
};

// In the order of InputFormat.
inline constexpr std::array<std::string_view, 12> kInputFormatNames = {
    "auto", "common", "combined", "vhost", "custom",        "squid",
    "w3c",  "json",   "csv",      "keys",  "oracleGeneral", "recording"};

inline std::string_view NameOf(InputFormat format) {
  return kInputFormatNames[static_cast<size_t>(format)];
}

// What to do about a line that cannot be read.
enum class OnMalformed : uint8_t {
  // Stop in a table, where a fault is the work of a person and may well be in other rows too. Skip
  // in a log, where any client or crash can leave one.
  kAuto,
  kStop,
  kSkip,
};

// How to read logs and traces. The parsers below throw std::invalid_argument for a bad value.
struct InputOptions {
  InputFormat format = InputFormat::kAuto;
  std::string log_format = {};  // For kCustom.
  std::vector<ColumnChoice> columns = {};
  std::string encoding = {};  // As iconv names it. A byte-order mark takes precedence.
  DateOrder date_order = DateOrder::kUnknown;
  DecimalMark decimal_mark = DecimalMark::kUnknown;
  OnMalformed on_malformed = OnMalformed::kAuto;

  std::vector<unsigned> statuses = {200};
  bool drop_query = false;
  std::optional<uint64_t> default_size = {};
  uint64_t size_tolerance = 0;
  double sample = 1;
  bool keep_order = false;
};

// In any letter case, and also by another name such as "tsv" or "iis".
InputFormat ParseInputFormat(std::string_view name);

// "auto", "stop" or "skip".
OnMalformed ParseOnMalformed(std::string_view name);

// "200,304", in which "cacheable" stands for those that RFC 9110 lets a cache store by default.
std::vector<unsigned> ParseStatuses(std::string_view list);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_OPTIONS_H_
