#include "replay/input/fields.h"

#include <algorithm>
#include <stdexcept>
#include <unordered_map>

#include "base/text.h"
#include "base/units.h"
#include "replay/input/numbers.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

struct Names {
  Role role;
  std::string_view names;  // The best first.
  double unit = 0;
};

// A size without the response's headers is better than one with them, since those vary. nginx's
// `uri` is rewritten and has no query, so the request line is better.
constexpr std::array<Names, 14> kNames = {{
    {Role::kTime,
     "time timestamp ts msec time_iso8601 time_local datetime time_utc unix_time epoch clock_time"},
    {Role::kDate, "date"},
    {Role::kKey, "key cache_key obj_id object_id"},
    {Role::kHost,
     "x-host-header cs-host request.host vhost virtual_host http_host host server_name domain"},
    {Role::kUrl, "request_uri request_url cs-uri url"},
    {Role::kRequest, "request request_line"},
    {Role::kUrl, "uri cs-uri-stem path request_path document_uri"},
    {Role::kQuery, "cs-uri-query query_string args query"},
    {Role::kMethod, "method request_method cs-method http_method verb"},
    {Role::kStatus,
     "status sc-status status_code http_status response_status response_code response code"},
    {Role::kSize,
     "size size_bytes obj_size object_size body_bytes_sent sc-content-len response_size "
     "response_bytes body_bytes bytes sc-bytes bytes_sent sent_http_content_length content_length "
     "length"},
    {Role::kCost, "cost"},
    {Role::kCost, "request_time upstream_response_time", 1},
    {Role::kCost, "time-taken duration response_time latency elapsed fetch_time"},
}};

using NameTable = std::unordered_map<std::string, Meaning>;

NameTable MakeNameTable() {
  NameTable table;
  uint8_t rank = 0;
  for (const auto& [role, names, unit] : kNames) {
    for (const std::string_view name : Split(names, ' ')) {
      table.emplace(Folded(name), Meaning{role, ++rank, unit});
      if (role != Role::kTime && role != Role::kCost) continue;
      for (const char* const suffix : {"s", "ms", "us", "ns"}) {
        table.emplace(Folded(name) + suffix, Meaning{role, rank, *SecondsIn(suffix)});
      }
      table.emplace(Folded(name) + "seconds", Meaning{role, rank, 1});
    }
  }
  return table;
}

}  // namespace

ColumnChoice ColumnChoice::Parse(std::string_view text) {
  const size_t equals = text.find('=');
  if (equals == std::string_view::npos) throw Malformed("ROLE=NAME or ROLE=NUMBER", text);
  const auto* const role = std::ranges::find(kRoleNames, Folded(text.substr(0, equals)));
  if (role == kRoleNames.end()) ThrowUnknown("role", text.substr(0, equals), kRoleNames);
  ColumnChoice choice = {{static_cast<Role>(role - kRoleNames.begin())}};

  std::string_view name = text.substr(equals + 1);
  const size_t colon = name.rfind(':');
  if (colon != std::string_view::npos && (*role == "time" || *role == "cost")) {
    choice.meaning.unit = SecondsIn(name.substr(colon + 1)).value_or(0);
    if (choice.meaning.unit != 0) name = name.substr(0, colon);
  }
  if (!IsDigits(name)) {
    choice.name = Folded(name);
  } else if (choice.number = ParseCount(name); choice.number == 0) {
    throw std::invalid_argument("columns are counted from 1");
  }
  return choice;
}

void AppendFolded(std::string& out, std::string_view name) {
  for (const char c : name) {
    if (IsLetter(c) || IsDigit(c) || static_cast<unsigned char>(c) >= 0x80) out += LowerCase(c);
  }
}

std::string Folded(std::string_view name) {
  std::string folded;
  AppendFolded(folded, name);
  return folded;
}

std::optional<Meaning> MeaningOf(std::string_view folded, std::span<const ColumnChoice> choices,
                                 size_t number) {
  static const NameTable table = MakeNameTable();
  for (const ColumnChoice& choice : choices) {
    if (choice.name.empty() ? number != 0 && choice.number == number : choice.name == folded) {
      return choice.meaning;
    }
  }
  const auto found = table.find(std::string(folded));
  if (found == table.end()) return std::nullopt;
  const Role role = found->second.role;
  for (const ColumnChoice& choice : choices) {
    const bool displaces_key = role == Role::kKey && choice.meaning.role == Role::kUrl;
    if (choice.meaning.role == role || displaces_key) return std::nullopt;
  }
  return found->second;
}

}  // namespace pannier
