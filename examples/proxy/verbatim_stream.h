// Gets a message's head through cpp-httplib unchanged.
#ifndef PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_
#define PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_

#include <absl/strings/match.h>
#include <httplib.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>
#include <utility>

#include "message.h"

namespace proxy {

// The stream that one message is read from.
//
// cpp-httplib percent-decodes every field's value, which would spoil cookies and redirects. It
// refuses a target with two question marks, and a Range that is not of bytes. So it is shown
// control characters in their place, which no valid head has. This also limits the head's size and
// the message's time, as it does not.
class VerbatimStream final : public httplib::Stream {
 public:
  static constexpr size_t kMaxHeadSize = 32 << 10;

  VerbatimStream(httplib::Stream& stream, Duration time_limit)
      : stream_(stream), time_limit_(time_limit) {}

  static std::string Unmask(std::string text) {
    std::ranges::replace(text, kPercentMask, '%');
    std::ranges::replace(text, kQuestionMask, '?');
    std::ranges::replace(text, kRangeMask, 'e');
    return text;
  }

  // Nothing if one is malformed: the next hop might read it as another field.
  static std::optional<Fields> Unmask(const httplib::Headers& headers) {
    Fields fields;
    for (const auto& [name, value] : headers) {
      if (name.empty() || name.find_first_of(" \t") != std::string::npos ||
          value.find_first_of("\r\n") != std::string::npos) {
        return std::nullopt;
      }
      fields.Add(Unmask(name), Unmask(value));
    }
    return fields;
  }

  ssize_t read(char* bytes, size_t size) override {
    const ssize_t count = stream_.read(bytes, size);
    const auto now = std::chrono::steady_clock::now();
    if (head_size_ == 0) deadline_ = now + time_limit_;
    // cpp-httplib takes a body that is cut off just after a chunk for a whole one.
    if (now > deadline_ || (count == 0 && chunked_)) return -1;
    for (ssize_t i = 0; i < count && in_head_; ++i) {
      if (!TakeByte(bytes[i])) return -1;
      if (SameName(line_, "Range")) bytes[i] = kRangeMask;
      if (bytes[i] == '%') bytes[i] = kPercentMask;
      if (bytes[i] == '?') bytes[i] = kQuestionMask;
    }
    return count;
  }

  ssize_t write(const char* bytes, size_t size) override { return stream_.write(bytes, size); }
  bool is_readable() const override { return stream_.is_readable(); }
  bool is_writable() const override { return stream_.is_writable(); }
  socket_t socket() const override { return stream_.socket(); }
  void get_remote_ip_and_port(std::string& ip, int& port) const override {
    stream_.get_remote_ip_and_port(ip, port);
  }
  void get_local_ip_and_port(std::string& ip, int& port) const override {
    stream_.get_local_ip_and_port(ip, port);
  }

 private:
  static constexpr char kPercentMask = '\1';
  static constexpr char kQuestionMask = '\2';
  static constexpr char kRangeMask = '\3';  // For the name's last letter.

  // These return false where the head is malformed or too large.
  bool TakeByte(char byte) {
    if (++head_size_ > kMaxHeadSize) return false;
    if (line_.ends_with('\r')) {
      line_.pop_back();
      return byte == '\n' && TakeLine(std::exchange(line_, {}));
    }
    line_ += byte;
    return static_cast<unsigned char>(byte) >= ' ' || byte == '\t' || byte == '\r';
  }

  bool TakeLine(const std::string& line) {
    if (first_line_.empty()) {
      first_line_ = line;
      return true;
    }
    if (line.empty()) {
      // cpp-httplib passes over a 100 Continue, and the real head follows.
      in_head_ = first_line_.starts_with("HTTP/1.1 100") || first_line_.starts_with("HTTP/1.0 100");
      first_line_.clear();
      return true;
    }
    chunked_ = chunked_ || absl::StartsWithIgnoreCase(line, "Transfer-Encoding:");
    // cpp-httplib would drop any other line, such as the `private` of a folded Cache-Control.
    return line.find(':') < line.find_first_of(" \t");
  }

  httplib::Stream& stream_;
  const Duration time_limit_;  // From the first byte.
  std::chrono::steady_clock::time_point deadline_;
  bool in_head_ = true;
  bool chunked_ = false;
  size_t head_size_ = 0;
  std::string first_line_;
  std::string line_;  // As far as it has been read.
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_
