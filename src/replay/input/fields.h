#ifndef PANNIER_REPLAY_INPUT_FIELDS_H_
#define PANNIER_REPLAY_INPUT_FIELDS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace pannier {

// What a field of a line tells.
enum class Role : uint8_t {
  kTime,
  kDate,
  kKey,
  kHost,
  kUrl,  // A path, with or without a scheme, a host and a query.
  kQuery,
  kRequest,  // "GET /index.html HTTP/1.1"
  kMethod,
  kStatus,
  kSize,
  kCost,
};

// In the order of Role.
inline constexpr std::array<std::string_view, 11> kRoleNames = {
    "time", "date", "key", "host", "url", "query", "request", "method", "status", "size", "cost"};

inline std::string_view NameOf(Role role) { return kRoleNames[static_cast<size_t>(role)]; }

struct Meaning {
  Role role;
  uint8_t rank = 0;  // Of two fields with one role, the lower is used. The user's choice has 0.
  double unit = 0;   // For a time or a cost: in seconds, or 0 where it is not known.
};

// The user's word on which field has a role.
struct ColumnChoice {
  // "ROLE=NAME", "ROLE=NUMBER" or "ROLE=" for none; a time or a cost may end in a unit, as ":ms".
  // Throws std::invalid_argument for anything else.
  static ColumnChoice Parse(std::string_view text);

  Meaning meaning;
  std::string name = {};
  size_t number = 0;  // Counted from 1, where it has no name.
};

// Adds the name in lower case, without the blanks and punctuation in which its spellings differ.
void AppendFolded(std::string& out, std::string_view name);
std::string Folded(std::string_view name);

// What a column, a JSON member or an nginx variable means, by its folded name or its number.
std::optional<Meaning> MeaningOf(std::string_view folded, std::span<const ColumnChoice> choices,
                                 size_t number = 0);

// The text of one line's fields, by role.
class Fields {
 public:
  // Forgets the last line's text, but not which roles the file has.
  void Clear() { filled_ = 0; }

  // Keeps the best offer for each role. Any value is better than "-", and that is better than none.
  void Offer(const Meaning& meaning, std::string_view text) {
    Field& field = fields_[static_cast<size_t>(meaning.role)];
    const uint8_t rank = text == "-" ? UINT8_MAX : meaning.rank;
    known_ |= BitOf(meaning.role);
    if (text.empty() || ((filled_ & BitOf(meaning.role)) != 0 && field.rank <= rank)) return;
    filled_ |= BitOf(meaning.role);
    field = {text, meaning.unit, rank};
  }

  // Whether this line or an earlier one has had such a field.
  bool knows(Role role) const { return (known_ & BitOf(role)) != 0; }
  bool names_an_object() const {
    return knows(Role::kKey) || knows(Role::kUrl) || knows(Role::kRequest);
  }

  // Empty where the line has none. The second also takes "-" as none.
  std::string_view text(Role role) const {
    return (filled_ & BitOf(role)) != 0 ? at(role).text : std::string_view();
  }
  std::string_view value(Role role) const {
    return at(role).rank != UINT8_MAX ? text(role) : std::string_view();
  }

  // Of a field that the line has.
  double unit(Role role) const { return at(role).unit; }
  uint8_t rank(Role role) const { return at(role).rank; }

 private:
  struct Field {
    std::string_view text;
    double unit = 0;
    uint8_t rank = 0;
  };

  static unsigned BitOf(Role role) { return 1U << static_cast<unsigned>(role); }
  const Field& at(Role role) const { return fields_[static_cast<size_t>(role)]; }

  std::array<Field, kRoleNames.size()> fields_;
  unsigned known_ = 0;
  unsigned filled_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_FIELDS_H_
