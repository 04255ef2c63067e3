#ifndef PANNIER_REPLAY_RESULT_H_
#define PANNIER_REPLAY_RESULT_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "replay/tally.h"
#include "replay/trace.h"

namespace pannier {

// Why a request missed, going by what a cache without a limit made of it.
enum class MissKind : uint8_t {
  kCapacity,  // That cache had it.
  kCold,      // The key had never been stored.
  kChanged,   // It was stored with another size, or erased since.
  kExpired,
};

// Hits are also counted in up to this many periods with the same number of requests.
inline constexpr uint64_t kPeriods = 48;

// The last period may be shorter.
constexpr uint64_t PeriodLength(uint64_t requests) { return (requests + kPeriods - 1) / kPeriods; }

// What a run came to after its warm-up.
struct Result {
  uint64_t misses_of(MissKind kind) const { return misses[static_cast<size_t>(kind)]; }
  // Of all requests.
  double share_of(MissKind kind) const {
    return static_cast<double>(misses_of(kind)) / static_cast<double>(tally.requests);
  }
  double ratio(Objective objective) const { return tally.ratios()[objective]; }

  Tally tally;
  std::array<uint64_t, 4> misses = {};  // In the order of MissKind.
  std::vector<double> period_hit_ratios;
};

// Makes a Result from the outcome of each request in turn.
class Scorer {
 public:
  Scorer(const Trace& trace, uint64_t warmup)
      : warmup_(warmup),
        requests_(trace.requests()),
        period_length_(warmup < requests_ ? PeriodLength(requests_ - warmup) : 0) {}

  // Of the request that Count takes next.
  uint64_t index() const { return index_; }

  void Count(const Request& request, bool hit, MissKind kind) {
    if (index_++ < warmup_) return;
    result_.tally.Count(hit, request.size, request.cost);
    result_.misses[static_cast<size_t>(kind)] += hit ? 0 : 1;
    period_hits_ += hit ? 1 : 0;
    if (++period_requests_ != period_length_ && index_ != requests_) return;
    result_.period_hit_ratios.push_back(static_cast<double>(period_hits_) /
                                        static_cast<double>(period_requests_));
    period_hits_ = period_requests_ = 0;
  }

  const Result& result() const { return result_; }

 private:
  const uint64_t warmup_;
  const uint64_t requests_;
  const uint64_t period_length_;
  uint64_t index_ = 0;
  uint64_t period_requests_ = 0;
  uint64_t period_hits_ = 0;
  Result result_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_RESULT_H_
