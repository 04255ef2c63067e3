#ifndef PANNIER_TESTS_FUZZ_TARGETS_TARGET_H_
#define PANNIER_TESTS_FUZZ_TARGETS_TARGET_H_

#include <algorithm>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "base/text.h"

namespace pannier::fuzz {

// One parser, with the checks that hold for whatever it is given.
struct Target {
  std::string_view name;
  // Returns whether the parser accepted the input. Any exception that leaves it is a finding.
  std::function<bool(std::string_view input)> run;
  // Inputs that it accepts, beside those in the file seeds/NAME.
  std::vector<std::string> (*make_seeds)() = nullptr;
};

Target SettingsTarget();
Target SnapshotTarget();
Target TraceTarget();
Target RingFileTarget();
Target RingTarget();
// None in a library that was built without hiredis.
std::vector<Target> ReplyTargets();
std::vector<Target> LogTargets();

// The exception is of a kind that no parser catches.
inline void Require(bool holds, std::string_view claim) {
  if (!holds) throw std::logic_error("it is not so that " + std::string(claim));
}

// An error or a warning is short, and cannot steer a terminal.
inline void CheckMessage(std::string_view message) {
  constexpr size_t kLongest = 8 << 10;
  const auto is_printable = [](char c) { return c >= ' ' && c <= '~'; };
  Require(
      !message.empty() && message.size() <= kLongest && std::ranges::all_of(message, is_printable),
      "this is a message fit to print: " + Quote(message));
}

// What a target checks of any input that ReadBytes takes, in logs.cc. Returns the number of
// requests, which is zero where the input is refused.
uint64_t CheckReading(std::string_view bytes);

}  // namespace pannier::fuzz

#endif  // PANNIER_TESTS_FUZZ_TARGETS_TARGET_H_
