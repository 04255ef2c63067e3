#ifndef PANNIER_BASE_UNITS_H_
#define PANNIER_BASE_UNITS_H_

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace pannier {

// The values that settings and flags take. Each parser reads the whole text, in any locale, or
// throws std::invalid_argument with the text and what was expected.

// "4096", "64MiB", "1.5GB". A fraction of a byte is dropped.
uint64_t ParseSize(std::string_view text);

// "250ms", "1.5h", "1d", or "0". A fraction of a millisecond is dropped.
std::chrono::milliseconds ParseDuration(std::string_view text);

// A whole number from zero up.
uint64_t ParseCount(std::string_view text);

// A whole number from 1 to `most`.
uint64_t ParseCountUpTo(std::string_view text, uint64_t most);

// A finite number from zero up.
double ParseNumber(std::string_view text);

// A part of a whole, from 0 to 1: "0.25" or "25%".
double ParseShare(std::string_view text);

// A share above 0.
double ParseSample(std::string_view text);

// "true" or "false".
bool ParseBool(std::string_view text);

// These use the largest unit that is exact, and the parsers read them back.
std::string FormatSize(uint64_t bytes);
std::string FormatDuration(std::chrono::milliseconds duration);

}  // namespace pannier

#endif  // PANNIER_BASE_UNITS_H_
