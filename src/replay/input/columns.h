#ifndef PANNIER_REPLAY_INPUT_COLUMNS_H_
#define PANNIER_REPLAY_INPUT_COLUMNS_H_

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "replay/input/fields.h"

namespace pannier {

// The meanings of a table's columns.
struct Columns {
  struct Used {
    size_t place;  // Counted from 0.
    Meaning meaning;
  };

  // By the names of a header, and the user's choices.
  static Columns Named(std::span<const std::string_view> names,
                       std::span<const ColumnChoice> choices);

  // The best column for a role, or null.
  const Used* Find(Role role) const;
  bool names_an_object() const;

  // Says so if a column that the user chose is not there.
  std::optional<std::string> CheckChoices(std::span<const ColumnChoice> choices) const;

  // Of a row of the right width.
  void Offer(std::span<const std::string_view> row, Fields& fields) const {
    for (const Used& column : used) fields.Offer(column.meaning, row[column.place]);
  }

  std::vector<Used> used;
  size_t width = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_COLUMNS_H_
