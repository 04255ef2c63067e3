#ifndef PANNIER_CLI_REPORT_H_
#define PANNIER_CLI_REPORT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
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
  // Text never starts with the user's own, which a spreadsheet might take for a formula.
  std::variant<std::string, uint64_t, double, bool, std::nullptr_t> value;
  Unit unit = Unit::kPlain;
};

using Row = std::vector<Figure>;

// What a subcommand found. CSV holds the results alone.
struct Report {
  Row trace;
  std::vector<Row> results = {};  // At least one, and all with the same names.
  std::string table = {};  // Unless it is empty, the table format shows this for the results.
  std::optional<Row> recommendation = {};  // For JSON, where an empty one is null.
};

// The lines of a table. Some may be shorter than the first.
using Cells = std::vector<std::vector<std::string>>;

// Lines up the first `text_columns` on the left, and the others on the right.
std::string Aligned(const Cells& cells, size_t text_columns = 1);

// The figures that open the description of any trace, and any result.
Row TraceRow(uint64_t requests, uint64_t unique_keys, uint64_t unique_bytes);
Row ResultRow(const Options& options, const Tally& tally);

std::string Render(const Report& report, Format format);

Flag FormatFlag(Format& format);

}  // namespace pannier

#endif  // PANNIER_CLI_REPORT_H_
