#ifndef PANNIER_CLI_REPORT_H_
#define PANNIER_CLI_REPORT_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "cli/command.h"
#include "pannier/options.h"
#include "replay/tally.h"

namespace pannier {

enum class Format { kTable, kCsv, kJson };

// One named figure. CSV and JSON give it unrounded; the table rounds it as its unit says.
struct Figure {
  enum class Unit { kPlain, kBytes, kRatio, kRate, kNanoseconds };

  std::string_view name;     // In CSV and JSON.
  std::string_view heading;  // In the table, which leaves out a figure that has none.
  std::variant<std::string, uint64_t, double, bool> value;  // Text is never the user's own.
  Unit unit = Unit::kPlain;
};

using Row = std::vector<Figure>;

// What a subcommand found. CSV holds the results alone.
struct Report {
  Row trace;
  std::vector<Row> results;  // At least one, and all with the same names.
};

// The figures that open the description of any trace, and any result.
Row TraceRow(uint64_t requests, uint64_t unique_keys, uint64_t unique_bytes);
Row ResultRow(const Options& options, const Tally& tally);

std::string Render(const Report& report, Format format);

Flag FormatFlag(Format& format);

}  // namespace pannier

#endif  // PANNIER_CLI_REPORT_H_
