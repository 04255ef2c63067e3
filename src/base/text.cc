#include "base/text.h"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace pannier {
namespace {

// Enough to recognise a path or a line by, and little enough to read in a message.
constexpr size_t kMaxQuoted = 120;

char Lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }

// Swapping two neighbours is one slip, like adding, dropping or changing a letter.
size_t EditDistance(std::string_view a, std::string_view b) {
  const auto same = [&](size_t i, size_t j) { return Lower(a[i - 1]) == Lower(b[j - 1]); };
  std::vector distance(a.size() + 1, std::vector<size_t>(b.size() + 1));
  std::iota(distance[0].begin(), distance[0].end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    distance[i][0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      size_t least = std::min({distance[i - 1][j - 1] + (same(i, j) ? 0 : 1),
                               distance[i - 1][j] + 1, distance[i][j - 1] + 1});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        least = std::min(least, distance[i - 2][j - 2] + 1);
      }
      distance[i][j] = least;
    }
  }
  return distance.back().back();
}

// As EditDistance, except that "lend" is as near to "partitioned.lend" as a slip of one letter.
size_t NameDistance(std::string_view given, std::string_view known) {
  const std::string_view last_part = known.substr(known.rfind('.') + 1);
  return std::min(EditDistance(given, known), EditDistance(given, last_part) + 1);
}

// With stars for all between the first "://" and the last '@' after it.
std::string WithoutCredentials(std::string_view text) {
  const size_t scheme_end = text.substr(0, kMaxQuoted).find("://");
  const size_t at = scheme_end == std::string_view::npos ? 0 : text.rfind('@');
  if (at == std::string_view::npos || at < scheme_end) {
    return std::string(text.substr(0, kMaxQuoted + 1));
  }
  return std::string(text.substr(0, scheme_end))
      .append("://***")
      .append(text.substr(at, kMaxQuoted));
}

}  // namespace

std::string Quote(std::string_view given) {
  const std::string text = WithoutCredentials(given);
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
