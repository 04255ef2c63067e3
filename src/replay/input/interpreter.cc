#include "replay/input/interpreter.h"

#include <algorithm>
#include <stdexcept>

#include "replay/input/numbers.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr unsigned kPartialContent = 206;
constexpr unsigned kNotModified = 304;

// Puts the field's name before the message of an error.
template <typename Read>
auto ReadField(Role role, Read read) {
  try {
    return read();
  } catch (const Malformed& error) {
    throw Malformed(std::string(NameOf(role)) + ": " + error.what());
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(std::string(NameOf(role)) + ": " + error.what());
  }
}

// Removes "https://" or the like, if the URL starts so.
bool TakeScheme(std::string_view& url) {
  std::string_view rest = url;
  if (TakeWhile(rest, IsLetter).empty() || !Take(rest, "://")) return false;
  url = rest;
  return true;
}

struct RequestLine {
  std::string_view method;
  std::string_view target;
};

// Old clients leave out the protocol, and broken ones leave spaces in the target. Some logs give
// the target alone under this name.
RequestLine SplitRequest(std::string_view line) {
  line = Trimmed(line);
  if (std::string_view url = line; url.starts_with('/') || TakeScheme(url)) return {{}, line};
  const std::string_view method = TakeWord(line);
  const size_t last_blank = line.rfind(' ');
  if (last_blank != std::string_view::npos &&
      StartsWithIgnoringCase(line.substr(last_blank + 1), "HTTP/")) {
    line = line.substr(0, last_blank);
  }
  return {method, Trimmed(line)};
}

RequestLine RequestOf(const Fields& fields) {
  RequestLine request = {fields.text(Role::kMethod), fields.value(Role::kUrl)};
  if (!fields.knows(Role::kRequest)) return request;
  const std::string_view text = fields.text(Role::kRequest);
  const RequestLine line = SplitRequest(text);
  // Beside a key or a URL, one word is some number or name of the request.
  const bool stands_alone = !fields.knows(Role::kUrl) && !fields.knows(Role::kKey);
  if (line.target.empty() && !stands_alone) return request;
  // nginx logs a connection that sent nothing with an empty line, and Apache with "-".
  if (request.method.empty()) request.method = text.empty() ? "-" : line.method;
  if (request.target.empty() || fields.rank(Role::kRequest) < fields.rank(Role::kUrl)) {
    request.target = line.target;
  }
  return request;
}

// Whether a date is a spreadsheet's count of days, which has five digits from 1927 to 2173.
bool IsDayNumber(std::string_view date) {
  constexpr size_t kDigits = 5;
  if (TakeWhile(date, IsDigit).size() != kDigits) return false;
  return date.empty() || ((Take(date, ".") || Take(date, ",")) && IsDigits(date));
}

void AppendHost(std::string& key, std::string_view host) {
  for (const std::string_view usual_port : {":80", ":443"}) {
    if (host.ends_with(usual_port)) host.remove_suffix(usual_port.size());
  }
  for (const char c : host) key += LowerCase(c);
}

}  // namespace

std::optional<Skip> Interpreter::Interpret(const Fields& fields, InputRecord& record) {
  record = {};
  const RequestLine request = RequestOf(fields);
  const bool has_method = !request.method.empty() || fields.knows(Role::kMethod);
  if (has_method && request.method != "GET" && !EqualIgnoringCase(request.method, "GET")) {
    return Skip::kMethod;
  }

  record.is_http = !fields.knows(Role::kKey) || fields.knows(Role::kStatus);
  if (const std::optional<Skip> skip = ReadStatus(fields, record)) return skip;
  record.key = fields.knows(Role::kKey) ? fields.text(Role::kKey) : KeyOf(request.target, fields);
  if (record.key.empty()) throw Malformed("the key is empty");
  if (const std::optional<Skip> skip = ReadSize(fields, record)) return skip;
  ReadTime(fields, record);
  if (const std::string_view cost = fields.value(Role::kCost); !cost.empty()) {
    const double unit = fields.unit(Role::kCost);
    const double scale = unit != 0 ? unit / *SecondsIn("ms") : 1;
    record.cost = ReadField(Role::kCost, [&] { return ReadCost(cost, scale, mark_); });
  }
  return std::nullopt;
}

std::optional<Skip> Interpreter::ReadStatus(const Fields& fields, InputRecord& record) const {
  if (!fields.knows(Role::kStatus)) return std::nullopt;
  std::string_view text = fields.text(Role::kStatus);
  if (text == "-") return Skip::kStatus;
  text = TakeWord(text);  // Of "200 OK".
  const uint64_t status = ReadField(Role::kStatus, [&] { return ReadWholeNumber(text, mark_); });
  if (std::ranges::find(options_.statuses, status) == options_.statuses.end()) return Skip::kStatus;
  record.is_reference = status == kNotModified || status == kPartialContent;
  return std::nullopt;
}

std::optional<Skip> Interpreter::ReadSize(const Fields& fields, InputRecord& record) const {
  const std::string_view text = fields.text(Role::kSize);
  if (record.is_reference) return std::nullopt;
  if (text.empty() && (record.is_http || options_.default_size)) return std::nullopt;
  if (record.is_http && text == "-") return Skip::kZeroSize;
  record.size = ReadField(Role::kSize, [&] { return ReadWholeNumber(text, mark_); });
  // In a trace of keys, an empty value is a value like any other.
  return record.is_http && record.size == 0U ? std::optional(Skip::kZeroSize) : std::nullopt;
}

void Interpreter::ReadTime(const Fields& fields, InputRecord& record) {
  const std::string_view date = fields.value(Role::kDate);
  std::string_view time = fields.value(Role::kTime);
  const double unit = time.empty() ? 0 : fields.unit(Role::kTime);
  if (time.empty() && IsDayNumber(date)) {
    constexpr double kDayNumberOf1970 = 25569;
    record.time = last_time_ = (ReadNumber(date, mark_) - kDayNumberOf1970) * *SecondsIn("d");
    return;
  }
  if (time.empty()) {
    time = date;
  } else if (!date.empty() && Contains(time.substr(0, 3), ':')) {
    time = date_and_time_.assign(date).append(" ").append(time);
  }
  if (!time.empty()) {
    last_time_ = ReadField(Role::kTime, [&] { return timestamps_.Read(time, unit); });
  }
  record.time = last_time_;
}

std::string_view Interpreter::KeyOf(std::string_view url, const Fields& fields) {
  if (url.empty()) return url;
  std::string_view host = fields.value(Role::kHost);
  const bool is_absolute = TakeScheme(url);
  if (is_absolute) {
    host = TakeWhile(url, [](char c) { return c != '/' && c != '?'; });
  } else if (!host.empty()) {
    WatchHost(host);
  }
  std::string_view query = Contains(url, '?') ? "" : fields.value(Role::kQuery);
  Take(query, "?");
  if (host.empty() && query.empty()) return url;

  key_.clear();
  AppendHost(key_, host);
  if (!host.empty() && !url.starts_with('/')) key_ += '/';
  key_ += url;
  if (!query.empty()) key_.append("?").append(query);
  return key_;
}

// Many tables have the client's address under "host", which would give each client its own keys.
void Interpreter::WatchHost(std::string_view host) {
  constexpr uint64_t kSuspiciousChanges = 3;
  if (host == last_address_ || !IsAddress(host)) return;
  last_address_ = host;
  if (++address_changes_ != kSuspiciousChanges) return;
  warn_("hosts such as " + Quote(host) +
        " are part of the keys; if they are the clients, leave them out with --column host=");
}

bool IsAddress(std::string_view host) {
  return std::ranges::all_of(host, [](char c) { return IsDigit(c) || c == '.'; }) ||
         (std::ranges::count(host, ':') > 1 && !host.starts_with('['));
}

}  // namespace pannier
