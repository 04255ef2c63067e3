#include "replay/unlimited.h"

#include <optional>

#include "base/prefetch.h"
#include "replay/expiries.h"
#include "replay/fit.h"
#include "replay/key_vector.h"

namespace pannier {
namespace {

// Has the calls of a SimulatedCache.
class UnlimitedCache {
 public:
  UnlimitedCache(const Options& options, size_t keys)
      : expiries_(keys, options), copies_(KeyVector<Copy>(keys)) {}

  // Why the last lookup missed, or would have in a smaller cache.
  MissKind last_kind() const { return last_kind_; }

  void Prefetch(uint32_t key) const { PrefetchToWrite(&copies_[key]); }

  bool Lookup(uint32_t key, uint64_t size, double /*cost*/) {
    const Copy& copy = copies_[key];
    const bool changed = copy.size != size || copy.clears != clears_;
    last_kind_ = changed && copy.kind != MissKind::kCold ? MissKind::kChanged : copy.kind;
    if (last_kind_ != MissKind::kCapacity) return false;
    expiries_.Used(key, now_);
    return true;
  }

  void Fill(uint32_t key, uint64_t size, double /*cost*/, std::optional<Nanos> lifetime) {
    copies_[key] = {size, clears_, lifetime == 0 ? MissKind::kExpired : MissKind::kCapacity};
    expiries_.Stored(key, now_, lifetime);
  }
  void Put(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime) {
    Fill(key, size, cost, lifetime);
  }
  void Erase(uint32_t key) { Drop(key, MissKind::kChanged); }
  void Clear() { ++clears_; }

  void AdvanceClockTo(Nanos time) {
    now_ = time;
    while (const auto key = expiries_.NextExpired(time)) Drop(*key, MissKind::kExpired);
  }

 private:
  // What was last stored for a key.
  struct Copy {
    uint64_t size = 0;
    uint32_t clears = 0;              // How many came before it.
    MissKind kind = MissKind::kCold;  // kCapacity while it is there.
  };

  void Drop(uint32_t key, MissKind cause) {
    if (copies_[key].kind == MissKind::kCapacity) copies_[key].kind = cause;
  }

  Expiries expiries_;
  std::vector<Copy> copies_;
  Nanos now_ = 0;
  uint32_t clears_ = 0;
  MissKind last_kind_ = MissKind::kCold;
};

}  // namespace

UnlimitedRun::UnlimitedRun(const Trace& trace, const Options& options, uint64_t warmup,
                           const Progress& progress)
    : kinds_(trace.requests() / kKindsInByte + 1) {
  UnlimitedCache cache(FitToTrace(options, trace.provenance()), trace.unique_keys());
  Scorer scorer(trace, warmup);
  StepMeter meter(trace, 1, progress);
  Play(trace, meter, cache, [&](const Request& request, bool hit) {
    const auto kind = static_cast<unsigned>(cache.last_kind());
    kinds_[scorer.index() / kKindsInByte] |= kind << ShiftOf(scorer.index());
    scorer.Count(request, hit, cache.last_kind());
  });
  result_ = scorer.result();
}

}  // namespace pannier
