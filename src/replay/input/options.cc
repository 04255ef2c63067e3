#include "replay/input/options.h"

#include <utility>

#include "base/text.h"
#include "base/units.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr std::array<std::pair<std::string_view, InputFormat>, 10> kOtherNames = {{
    {"clf", InputFormat::kCommon},
    {"apache", InputFormat::kCombined},
    {"nginx", InputFormat::kCombined},
    {"vhost_combined", InputFormat::kVhost},
    {"iis", InputFormat::kW3c},
    {"cloudfront", InputFormat::kW3c},
    {"jsonl", InputFormat::kJson},
    {"caddy", InputFormat::kJson},
    {"tsv", InputFormat::kCsv},
    {"oracle", InputFormat::kOracleGeneral},
}};

constexpr std::array<unsigned, 12> kCacheable = {200, 203, 204, 206, 300, 301,
                                                 308, 404, 405, 410, 414, 501};

}  // namespace

InputFormat ParseInputFormat(std::string_view name) {
  for (size_t i = 0; i < kInputFormatNames.size(); ++i) {
    if (EqualIgnoringCase(name, kInputFormatNames[i])) return static_cast<InputFormat>(i);
  }
  for (const auto& [other_name, format] : kOtherNames) {
    if (EqualIgnoringCase(name, other_name)) return format;
  }
  ThrowUnknown("format", name, kInputFormatNames);
}

OnMalformed ParseOnMalformed(std::string_view name) {
  if (EqualIgnoringCase(name, "auto")) return OnMalformed::kAuto;
  if (EqualIgnoringCase(name, "stop")) return OnMalformed::kStop;
  if (EqualIgnoringCase(name, "skip")) return OnMalformed::kSkip;
  throw Malformed("auto, stop or skip", name);
}

std::vector<unsigned> ParseStatuses(std::string_view list) {
  constexpr std::string_view kExpected = "statuses from 100 to 599, or cacheable";
  std::vector<unsigned> statuses;
  for (const std::string_view piece : Split(list, ',')) {
    const std::string_view item = Trimmed(piece);
    if (EqualIgnoringCase(item, "cacheable")) {
      statuses.insert(statuses.end(), kCacheable.begin(), kCacheable.end());
    } else if (item.size() == 3 && IsDigits(item) && item >= "100" && item <= "599") {
      statuses.push_back(static_cast<unsigned>(ParseCount(item)));
    } else {
      throw Malformed(kExpected, item);
    }
  }
  if (statuses.empty()) throw Malformed(kExpected, list);
  return statuses;
}

}  // namespace pannier
