// HTTP messages, apart from any connection.
#ifndef PANNIER_EXAMPLES_PROXY_MESSAGE_H_
#define PANNIER_EXAMPLES_PROXY_MESSAGE_H_

#include <pannier/value.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace proxy {

using Duration = std::chrono::milliseconds;
using Time = std::chrono::sys_time<Duration>;

inline Time Now() { return std::chrono::floor<Duration>(std::chrono::system_clock::now()); }

// Names of fields and of directives compare without regard to case.
bool SameName(std::string_view a, std::string_view b);

bool IsNumber(std::string_view text);

// Header fields.
class Fields {
 public:
  using Field = std::pair<std::string, std::string>;

  void Add(std::string_view name, std::string_view value) { fields_.emplace_back(name, value); }
  void Set(std::string_view name, std::string_view value);
  void Erase(std::string_view name);
  // Erases those that concern one connection only (RFC 9110, 7.6.1).
  void EraseHopByHop();

  // The values of all lines with this name, joined by commas.
  std::optional<std::string> Get(std::string_view name) const;
  bool Has(std::string_view name) const { return Get(name).has_value(); }
  // The members of a field that is a list. A comma in quotes splits nothing.
  std::vector<std::string> List(std::string_view name) const;
  std::optional<Time> Date(std::string_view name) const;

  auto begin() const { return fields_.begin(); }
  auto end() const { return fields_.end(); }

 private:
  std::vector<Field> fields_;
};

std::string FormatDate(Time time);

struct Request {
  std::string method;
  std::string target;  // The path and query, as the client wrote them.
  Fields fields = {};
  std::string body = {};
};

struct Response {
  static Response Text(int status, std::string_view text);

  void CopyBody(std::string_view bytes);

  int status = 0;
  Fields fields = {};
  std::string_view body = {};
  std::shared_ptr<const pannier::Value> pin = {};  // Keeps the body's bytes where they are.
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_MESSAGE_H_
