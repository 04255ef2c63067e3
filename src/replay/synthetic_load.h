#ifndef PANNIER_REPLAY_SYNTHETIC_LOAD_H_
#define PANNIER_REPLAY_SYNTHETIC_LOAD_H_

#include <array>
#include <cstdint>
#include <string_view>

#include "base/random.h"
#include "replay/distribution.h"

namespace pannier {

// With these, a key's rank and generation fit the 60 bits that its text has.
inline constexpr uint64_t kMaxLoadCount = 1'000'000'000'000;
inline constexpr double kMaxDrift = 1'000'000;

// A synthetic load. Scans take their share of all requests, the loop its share of the rest, and
// one-timers their share of what is then left. The other requests go to the popular keys.
// Counts are from 1 to kMaxLoadCount, and shares from 0 to 1.
struct LoadSpec {
  uint64_t requests = 1;
  uint64_t seed = 0;

  uint64_t keys = 1;  // The popular keys at any one time.
  double skew = 0;
  double drift = 0;  // How often, on average, each popular key gives way to a new one in the run.

  double one_timers = 0;
  double scans = 0;  // Bursts of keys that never come again, at even intervals.
  uint64_t scan_length = 1;
  double loops = 0;  // The same keys in the same order, over and over.
  uint64_t loop_length = 1;

  // Drawn once for each key, whatever its popularity.
  Distribution sizes = {};
  Distribution costs = {};
};

struct SyntheticRequest {
  std::string_view key() const { return {key_text.data(), key_text.size()}; }

  // A letter for popular, one-timer, scan or loop, and a number in hexadecimal.
  std::array<char, 16> key_text;
  uint64_t size;
  float cost;
};

// Makes the same requests for the same LoadSpec, in constant memory.
class SyntheticLoad {
 public:
  explicit SyntheticLoad(const LoadSpec& spec);

  SyntheticRequest Next();

 private:
  bool InScan(uint64_t index) const;
  uint64_t PopularKey(uint64_t index);
  SyntheticRequest RequestFor(char kind, uint64_t number) const;

  LoadSpec spec_;
  Zipf zipf_;
  Random random_;
  uint64_t key_salt_;
  uint64_t index_ = 0;
  uint64_t looped_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_SYNTHETIC_LOAD_H_
