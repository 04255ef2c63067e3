// Gets a message's head through cpp-httplib unchanged.
#ifndef PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_
#define PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_

#include <httplib.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "message.h"

namespace proxy {

// The stream that one message is read from.
//
// cpp-httplib percent-decodes every field's value, which would spoil cookies and redirects, and it
// refuses a target with two question marks. So it is shown control characters in their place, which
// no valid head has. This also limits the head's size and the message's time, as it does not.
class VerbatimStream final : public httplib::Stream {
 public:
  static constexpr size_t kMaxHeadSize = 32 << 10;

  VerbatimStream(httplib::Stream& stream, Duration time_limit)
      : stream_(stream), time_limit_(time_limit) {}

  static std::string Unmask(std::string text) {
    std::ranges::replace(text, kPercentMask, '%');
    std::ranges::replace(text, kQuestionMask, '?');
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
    if (head_.empty()) deadline_ = now + time_limit_;
    if (now > deadline_) return -1;
    for (ssize_t i = 0; i < count && !head_.ends_with("\r\n\r\n"); ++i) {
      if (!MayFollow(bytes[i])) return -1;
      head_ += bytes[i];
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

  bool MayFollow(unsigned char byte) const {
    if (head_.size() == kMaxHeadSize) return false;
    return head_.ends_with('\r') ? byte == '\n' : byte >= ' ' || byte == '\t' || byte == '\r';
  }

  httplib::Stream& stream_;
  const Duration time_limit_;  // From the first byte.
  std::chrono::steady_clock::time_point deadline_;
  std::string head_;  // As far as it has been read.
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_VERBATIM_STREAM_H_
