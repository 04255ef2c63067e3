#ifndef PANNIER_REPLAY_INPUT_SUMMARY_H_
#define PANNIER_REPLAY_INPUT_SUMMARY_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace pannier {

// Why a line gave no request. One with several reasons is counted under one of them.
enum class Skip : uint8_t {
  kHeading,
  kCutOff,
  kMalformed,
  kOtherMessage,
  kMethod,
  kStatus,
  kNoSize,
  kZeroSize,
  kSample,
};

struct SkipReason {
  std::string_view name;   // In JSON.
  std::string_view words;  // Follow a number of lines.
};

// In the order of Skip.
inline constexpr std::array<SkipReason, 9> kSkipReasons = {{
    {"skipped_heading", "blank, comment or header"},
    {"skipped_cut_off", "cut off"},
    {"skipped_malformed", "malformed"},
    {"skipped_other_message", "not about a request"},
    {"skipped_method", "not a GET"},
    {"skipped_status", "with another status"},
    {"skipped_no_size", "with no known size"},
    {"skipped_zero_size", "with an empty body"},
    {"skipped_sample", "outside the sample"},
}};

// What became of the input. Each line is a request or is skipped for one reason. A row of CSV
// counts as one line, as does a request of a binary file.
struct InputSummary {
  uint64_t& skipped_for(Skip reason) { return skipped[static_cast<size_t>(reason)]; }
  uint64_t skipped_for(Skip reason) const { return skipped[static_cast<size_t>(reason)]; }

  void Add(const InputSummary& other);

  // Whether any line was skipped for a reason that the user may not expect.
  bool has_losses() const;

  // "7 requests from 10 lines (combined); skipped 1 not a GET, 2 with another status"
  std::string ToString() const;

  std::string format;  // As --input-format names it. Where the files differ, "combined,csv".
  uint64_t lines = 0;
  std::array<uint64_t, kSkipReasons.size()> skipped = {};  // In the order of kSkipReasons.
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_SUMMARY_H_
