#include "base/text.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace pannier {
namespace {

// Enough to recognise a path or a line by, and little enough to read in a message.
constexpr size_t kMaxQuoted = 120;

char Lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char c : a) {
    size_t diagonal = row[0]++;
    for (size_t i = 1; i < row.size(); ++i) {
      const size_t replaced = diagonal + (Lower(c) == Lower(b[i - 1]) ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({replaced, row[i] + 1, row[i - 1] + 1}));
    }
  }
  return row.back();
}

// As EditDistance, except that "lend" is as near to "partitioned.lend" as a slip of one letter.
size_t NameDistance(std::string_view given, std::string_view known) {
  const std::string_view last_part = known.substr(known.rfind('.') + 1);
  return std::min(EditDistance(given, known), EditDistance(given, last_part) + 1);
}

}  // namespace

std::string Quote(std::string_view text) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string quoted = "'";
  for (const char c : text.substr(0, kMaxQuoted)) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte >= ' ' && byte <= '~') {
      quoted += c;
    } else {
      quoted += {'\\', 'x', kHex[byte >> 4], kHex[byte & 15]};
    }
  }
  return quoted + (text.size() > kMaxQuoted ? "...'" : "'");
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  if (text.empty()) return pieces;
  for (size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(separator);
    pieces.push_back(text.substr(0, end));
  }
  return pieces;
}

bool EqualIgnoringCase(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, {}, Lower, Lower);
}

void ThrowUnknown(std::string_view what, std::string_view name,
                  std::span<const std::string_view> known) {
  std::string message = "unknown " + std::string(what) + " " + Quote(name);
  const auto nearest = std::ranges::min_element(known, {}, [&](std::string_view candidate) {
    return NameDistance(name.substr(0, kMaxQuoted), candidate);
  });
  if (nearest != known.end()) message += "; did you mean " + Quote(*nearest) + "?";
  throw std::invalid_argument(message);
}

}  // namespace pannier
