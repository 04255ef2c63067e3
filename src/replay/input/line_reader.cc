#include "replay/input/line_reader.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "base/units.h"
#include "base/utf8.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

// The size of the text if it has no ending. Looking a little way at a time keeps the search for
// one kind of ending from running far past the other.
size_t FindEnding(std::string_view text, size_t from) {
  constexpr size_t kStride = 512;
  for (; from < text.size(); from += kStride) {
    const std::string_view part = text.substr(from, kStride);
    const size_t feed = part.find('\n');
    const size_t ending = std::min(feed, part.substr(0, feed).find('\r'));
    if (ending != std::string_view::npos) return from + ending;
  }
  return text.size();
}

}  // namespace

std::optional<std::string_view> LineReader::Next() {
  if (ending_ == '\r' && source_.Peek().starts_with('\n')) source_.Skip(1);
  std::string_view text = source_.Peek();
  if (text.empty()) return std::nullopt;
  ++line_number_;

  size_t size = FindEnding(text, 0);
  while (size == text.size() && size <= kMaxLineSize) {
    text = source_.Peek(size + 1);
    if (text.size() == size) break;
    size = FindEnding(text, size);
  }
  if (size > kMaxLineSize) {
    throw std::runtime_error("line " + std::to_string(line_number_) +
                             ": the line is longer than the limit of " + FormatSize(kMaxLineSize) +
                             (text[0] == '\0' ? "; tr -d '\\0' removes its zero bytes" : ""));
  }
  ending_ = size < text.size() ? text[size] : '\0';
  source_.Skip(size + (has_ending() ? 1 : 0));

  // On any line: a log that was truncated under its writer has a run of zeros, and joining files
  // leaves their marks in the middle.
  std::string_view line = text.substr(0, size);
  TakeWhile(line, [](char c) { return c == '\0'; });
  Take(line, kByteOrderMark);
  return line;
}

}  // namespace pannier
