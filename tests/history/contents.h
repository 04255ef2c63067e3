// Keys and values that say what they are, so that a reader can tell a whole one from a torn one.
#ifndef PANNIER_TESTS_HISTORY_CONTENTS_H_
#define PANNIER_TESTS_HISTORY_CONTENTS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace pannier::history {

inline constexpr size_t kLargestBody = 256 << 10;

// The name starts with that of the key's group.
std::string NameOfKey(uint64_t key);
std::string NameOfGroup(uint64_t group);
uint64_t KeyNamed(std::string_view name);

// Its number, its size, and a body that those two decide. Half of all bodies compress.
std::string BytesOfValue(uint64_t value, size_t body_size);

// The value's number, if its bytes are whole.
std::optional<uint64_t> ValueIn(std::string_view bytes);

}  // namespace pannier::history

#endif  // PANNIER_TESTS_HISTORY_CONTENTS_H_
