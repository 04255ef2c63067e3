#include "replay/input/line_pattern.h"

#include <algorithm>

#include "replay/input/scan.h"

namespace pannier {
namespace {

using Piece = LinePattern::Piece;

constexpr size_t kNowhere = std::string_view::npos;

bool IsEscaped(std::string_view text, size_t at) {
  size_t backslashes = 0;
  while (backslashes < at && text[at - backslashes - 1] == '\\') ++backslashes;
  return backslashes % 2 != 0;
}

bool Is(const Piece* piece, Role role) {
  return piece != nullptr && piece->meaning && piece->meaning->role == role;
}

// Servers of old did not escape what clients sent, so a quote ends a request only before a status.
size_t FindClosingQuote(std::string_view text, const Piece& piece, const Piece* next) {
  size_t escaped = kNowhere;
  for (size_t at = text.find(piece.ending); at != kNowhere; at = text.find(piece.ending, at + 1)) {
    const std::string_view after = text.substr(at + piece.ending.size(), 1);
    if (Is(next, Role::kStatus) && !IsDigits(after) && after != "-") continue;
    if (!IsEscaped(text, at)) return at;
    escaped = at;
  }
  return Is(next, Role::kStatus) ? escaped : kNowhere;
}

// Lists of addresses and of upstream times have spaces too: "a, b : c".
size_t FindSpaceAfterList(std::string_view text, size_t from) {
  for (size_t at = from; (at = text.find(' ', at)) != kNowhere; ++at) {
    if (text.substr(at, 3) == " : ") {
      at += 2;
    } else if (at == 0 || text[at - 1] != ',') {
      return at;
    }
  }
  return kNowhere;
}

size_t FindEnd(std::string_view text, const Piece& piece, const Piece* next) {
  if (piece.ending.starts_with('"')) return FindClosingQuote(text, piece, next);
  const bool ends_at_space = piece.ending.empty() || piece.ending[0] == ' ';
  size_t from = 0;
  for (unsigned i = 0; ends_at_space && i < piece.spaces; ++i) {
    const size_t space = text.find(' ', from);
    if (space == kNowhere) return kNowhere;
    from = std::min(text.find_first_not_of(' ', space), text.size());
  }
  const bool may_be_list = !piece.meaning || Is(&piece, Role::kCost);
  if (piece.ending.empty()) {
    return std::min(may_be_list ? FindSpaceAfterList(text, from) : text.find(' ', from),
                    text.size());
  }
  return may_be_list && piece.ending == " " ? FindSpaceAfterList(text, from)
                                            : text.find(piece.ending, from);
}

}  // namespace

std::optional<std::string_view> LinePattern::Match(std::string_view line, Fields& fields) const {
  if (!Take(line, start)) return std::nullopt;
  for (size_t i = 0; i < pieces.size(); ++i) {
    const Piece& piece = pieces[i];
    const size_t end = FindEnd(line, piece, i + 1 < pieces.size() ? &pieces[i + 1] : nullptr);
    if (end == kNowhere) return std::nullopt;
    if (piece.meaning) fields.Offer(*piece.meaning, line.substr(0, end));
    line.remove_prefix(end + piece.ending.size());
  }
  return line;
}

bool HasOpenQuote(std::string_view line) {
  bool is_open = false;
  for (size_t at = line.find('"'); at != kNowhere; at = line.find('"', at + 1)) {
    is_open ^= !IsEscaped(line, at);
  }
  return is_open;
}

}  // namespace pannier
