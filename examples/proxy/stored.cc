#include "stored.h"

#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace proxy {
namespace {

// A value is this, the variant, a line for each field's name and one for its value, and the body.
struct Preamble {
  int64_t born_ms;
  int64_t lifetime_ms;
  uint64_t status;
  uint32_t variant_size;
  uint32_t fields_size;
};

std::string_view Take(std::string_view& rest, size_t size) {
  if (size > rest.size()) throw std::runtime_error("the snapshot is not one of this proxy's");
  return std::exchange(rest, rest.substr(size)).substr(0, size);
}

std::string_view TakeLine(std::string_view& rest) {
  const std::string_view line = Take(rest, rest.find('\n'));
  rest.remove_prefix(1);
  return line;
}

}  // namespace

Stored Stored::Decode(pannier::Value value) {
  std::string_view rest = value.view();
  Preamble preamble;
  std::memcpy(&preamble, Take(rest, sizeof preamble).data(), sizeof preamble);
  Stored stored = {{.status = static_cast<int>(preamble.status)},
                   {Time(Duration(preamble.born_ms)), Duration(preamble.lifetime_ms)},
                   std::string(Take(rest, preamble.variant_size))};
  for (std::string_view lines = Take(rest, preamble.fields_size); !lines.empty();) {
    const std::string_view name = TakeLine(lines);
    stored.response.fields.Add(name, TakeLine(lines));
  }
  stored.response.body = rest;
  stored.response.pin = std::make_shared<pannier::Value>(std::move(value));
  return stored;
}

std::string Stored::Encode() const {
  std::string lines;
  for (const auto& [name, value] : response.fields) lines += name + "\n" + value + "\n";
  const Preamble preamble = {freshness.born.time_since_epoch().count(), freshness.lifetime.count(),
                             static_cast<uint64_t>(response.status),
                             static_cast<uint32_t>(variant.size()),
                             static_cast<uint32_t>(lines.size())};
  std::string bytes(reinterpret_cast<const char*>(&preamble), sizeof preamble);
  bytes.append(variant).append(lines).append(response.body);
  return bytes;
}

}  // namespace proxy
