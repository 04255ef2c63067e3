#ifndef PANNIER_REPLAY_INPUT_LINE_PATTERN_H_
#define PANNIER_REPLAY_INPUT_LINE_PATTERN_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "replay/input/fields.h"

namespace pannier {

// The shape of a server's log line: fields, each up to the text that follows it.
struct LinePattern {
  struct Piece {
    std::optional<Meaning> meaning = {};
    unsigned spaces = 0;  // How many the field itself has, as a date does.
    std::string ending = {};
  };

  // Offers the line's fields and returns what follows the last. Nothing if it has another shape.
  std::optional<std::string_view> Match(std::string_view line, Fields& fields) const;

  std::string start;
  std::vector<Piece> pieces;
};

// Whether a log's line stops inside quotes.
bool HasOpenQuote(std::string_view line);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_LINE_PATTERN_H_
