#ifndef PANNIER_REPLAY_UNLIMITED_H_
#define PANNIER_REPLAY_UNLIMITED_H_

#include <cstdint>
#include <vector>

#include "pannier/options.h"
#include "replay/play.h"
#include "replay/result.h"
#include "replay/trace.h"

namespace pannier {

// A trace's run through a cache that never lacks room. It is the ceiling for any other run, and
// tells why that one's requests miss. It keeps two bits for each request.
class UnlimitedRun {
 public:
  // Of the options only `ttl` and `idle` count, and as in Replay.
  UnlimitedRun(const Trace& trace, const Options& options, uint64_t warmup,
               const Progress& progress = {});

  const Result& result() const { return result_; }

  MissKind KindOf(uint64_t request) const {
    return static_cast<MissKind>(kinds_[request / kKindsInByte] >> ShiftOf(request) & kKindMask);
  }

 private:
  static constexpr unsigned kKindsInByte = 4;
  static constexpr unsigned kKindMask = 3;

  static unsigned ShiftOf(uint64_t request) { return request % kKindsInByte * 2; }

  std::vector<uint8_t> kinds_;
  Result result_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_UNLIMITED_H_
