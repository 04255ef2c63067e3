#ifndef PANNIER_REPLAY_INPUT_NUMBERS_H_
#define PANNIER_REPLAY_INPUT_NUMBERS_H_

#include <cstdint>
#include <optional>
#include <string_view>

namespace pannier {

enum class DecimalMark : uint8_t { kUnknown, kPoint, kComma };

// Numbers from zero up, as servers and spreadsheets write them: "1234.5", "1.2345E+03", "1,234.5",
// "1.234,5" or "1 234,5". These throw Malformed for anything else, and std::runtime_error where
// only the unknown `mark` could tell "1,234" from 1.234.
double ReadNumber(std::string_view text, DecimalMark mark);
uint64_t ReadWholeNumber(std::string_view text, DecimalMark mark);

// The mark that a number shows beyond doubt, as "12,5" does and "1,234" does not.
DecimalMark MarkShownBy(std::string_view text);

// How many seconds a unit such as "ms" stands for. Nothing if it is no unit.
std::optional<double> SecondsIn(std::string_view unit);

// A number times `scale`, or a time such as "1.5s" in milliseconds. A list such as "0.1, 0.2",
// which nginx writes when it has tried several servers, gives its sum.
double ReadCost(std::string_view text, double scale, DecimalMark mark);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_NUMBERS_H_
