#include "message.h"

#include <absl/strings/ascii.h>
#include <strings.h>

#include <array>
#include <ctime>

namespace proxy {
namespace {

// The first is the one to write (RFC 9110, 5.6.7).
constexpr std::array kDateFormats = {"%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT",
                                     "%a %b %e %H:%M:%S %Y"};

constexpr std::array kHopByHop = {"Connection",
                                  "Keep-Alive",
                                  "Proxy-Authenticate",
                                  "Proxy-Authentication-Info",
                                  "Proxy-Authorization",
                                  "Proxy-Connection",
                                  "TE",
                                  "Trailer",
                                  "Transfer-Encoding",
                                  "Upgrade"};

}  // namespace

bool SameName(std::string_view a, std::string_view b) {
  return a.size() == b.size() && strncasecmp(a.data(), b.data(), a.size()) == 0;
}

bool IsNumber(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

void Fields::Set(std::string_view name, std::string_view value) {
  Erase(name);
  Add(name, value);
}

void Fields::Erase(std::string_view name) {
  std::erase_if(fields_, [&](const Field& field) { return SameName(field.first, name); });
}

void Fields::EraseHopByHop() {
  for (const std::string& name : List("Connection")) Erase(name);
  for (const char* name : kHopByHop) Erase(name);
}

std::optional<std::string> Fields::Get(std::string_view name) const {
  std::optional<std::string> joined;
  for (const auto& [field, value] : fields_) {
    if (SameName(field, name)) joined = joined ? *joined + ", " + value : value;
  }
  return joined;
}

std::vector<std::string> Fields::List(std::string_view name) const {
  std::vector<std::string> members;
  // Line by line, so that a stray quote in one hides nothing in the next.
  for (const auto& [field, value] : fields_) {
    if (!SameName(field, name)) continue;
    members.emplace_back();
    bool quoted = false;
    bool escaped = false;
    for (const char letter : value) {
      if (letter == '"' && !escaped) quoted = !quoted;
      escaped = quoted && !escaped && letter == '\\';
      if (letter == ',' && !quoted) {
        members.emplace_back();
      } else {
        members.back() += letter;
      }
    }
  }
  for (std::string& member : members) absl::StripAsciiWhitespace(&member);
  std::erase(members, "");
  return members;
}

std::optional<Time> Fields::Date(std::string_view name) const {
  const std::string text = Get(name).value_or("");
  for (const char* format : kDateFormats) {
    std::tm parts = {};
    const char* const rest = strptime(text.c_str(), format, &parts);
    if (rest != nullptr && *rest == '\0') return Time(std::chrono::seconds(timegm(&parts)));
  }
  return std::nullopt;
}

std::string FormatDate(Time time) {
  const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
  std::tm parts = {};
  std::array<char, 64> text{};
  gmtime_r(&seconds, &parts);
  return {text.data(), std::strftime(text.data(), text.size(), kDateFormats[0], &parts)};
}

Response Response::Text(int status, std::string_view text) {
  Response response = {.status = status};
  response.fields.Add("Content-Type", "text/plain; charset=utf-8");
  response.CopyBody(text);
  return response;
}

void Response::CopyBody(std::string_view bytes) {
  pin = std::make_shared<pannier::Value>(pannier::Value::Copy(bytes));
  body = pin->view();
}

}  // namespace proxy
