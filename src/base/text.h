#ifndef PANNIER_BASE_TEXT_H_
#define PANNIER_BASE_TEXT_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// A user's text made fit for a message: in quotes, cut short if it is long, and with every byte
// that is not printable ASCII written as \xNN. A URL loses its user and password.
std::string Quote(std::string_view given);

// The pieces between separators. Empty text has none.
std::vector<std::string_view> Split(std::string_view text, char separator);

bool EqualIgnoringCase(std::string_view a, std::string_view b);

// Throws std::invalid_argument: `name` is no known `what`, and the nearest that is.
[[noreturn]] void ThrowUnknown(std::string_view what, std::string_view name,
                               std::span<const std::string_view> known);

}  // namespace pannier

#endif  // PANNIER_BASE_TEXT_H_
