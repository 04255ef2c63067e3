#ifndef PANNIER_REPLAY_INPUT_KEY_SAMPLE_H_
#define PANNIER_REPLAY_INPUT_KEY_SAMPLE_H_

#include <cmath>
#include <cstdint>
#include <string_view>

#include "base/hash.h"

namespace pannier {

// A share of all keys: as in a recording, those whose hashes are lowest. The hash is always the
// same, so a run can be repeated, and a smaller sample is part of a larger one.
class KeySample {
 public:
  explicit KeySample(double share)
      : share_(share), limit_(static_cast<uint64_t>(std::ceil(share * 0x1p63))) {}

  double share() const { return share_; }
  bool Holds(std::string_view key) const { return share_ == 1 || hasher_(key) / 2 < limit_; }

 private:
  // Not one that a cache is likely to have had, whose sample this may be taken from.
  static constexpr uint64_t kSeed = 0x73616d706c65;

  double share_;
  uint64_t limit_;  // For half a hash, so that all keys can be below it.
  Hasher hasher_{kSeed};
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_KEY_SAMPLE_H_
