#ifndef PANNIER_REPLAY_INPUT_CSV_DIALECT_H_
#define PANNIER_REPLAY_INPUT_CSV_DIALECT_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "replay/input/columns.h"
#include "replay/input/line_parser.h"
#include "replay/input/numbers.h"
#include "replay/input/options.h"

namespace pannier {

// How a table is written, as its first lines show.
struct CsvDialect {
  char separator = ',';
  DecimalMark mark = DecimalMark::kUnknown;
  uint64_t first_line = 1;  // The number of the header, or else of the first row.
  bool is_certain = false;  // It has a header, or its first row is a request.
};

// Nothing if the lines are no table.
std::optional<CsvDialect> CsvDialectOf(Head head, const InputOptions& options);

bool IsHeader(std::span<const std::string_view> row, char separator, const InputOptions& options);

// Those that the user chose by number, or else time, key, size and cost if the row has 3 or 4.
Columns ColumnsWithoutHeader(std::span<const std::string_view> row, const InputOptions& options);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_CSV_DIALECT_H_
