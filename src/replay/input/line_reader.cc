#include "replay/input/line_reader.h"

#include <algorithm>
#include <cstring>
#include <span>
#include <stdexcept>

#include "base/units.h"

namespace pannier {
namespace {

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

bool StopsLine(char c) { return c == '\n' || c == '\r' || c == '\0'; }

}  // namespace

std::optional<std::string_view> LineReader::Next() {
  if (unread_.empty()) Fill();
  if (after_cr_ && unread_.starts_with('\n')) unread_.remove_prefix(1);
  if (unread_.empty() && !Fill()) return std::nullopt;
  ++line_number_;

  size_t size = 0;
  do {
    while (size < unread_.size() && !StopsLine(unread_[size])) ++size;
    if (size > kMaxLineSize) {
      throw std::invalid_argument("the line is longer than the limit of " +
                                  FormatSize(kMaxLineSize));
    }
  } while (size == unread_.size() && Fill());

  std::string_view line = unread_.substr(0, size);
  const char ending = size < unread_.size() ? unread_[size] : '\n';
  if (ending == '\0') {
    throw std::invalid_argument(
        "found a zero byte, so the file is binary, UTF-16 or UTF-32; save it as UTF-8 text");
  }
  after_cr_ = ending == '\r';
  unread_.remove_prefix(std::min(size + 1, unread_.size()));
  // On any line, since joining files leaves their marks in the middle.
  if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
  return line;
}

bool LineReader::Fill() {
  const size_t kept = unread_.size();
  if (kept != 0) std::memmove(buffer_.data(), unread_.data(), kept);
  const size_t added = source_.Read(std::span(buffer_).subspan(kept));
  unread_ = {buffer_.data(), kept + added};
  return added != 0;
}

}  // namespace pannier
