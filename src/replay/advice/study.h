#ifndef PANNIER_REPLAY_ADVICE_STUDY_H_
#define PANNIER_REPLAY_ADVICE_STUDY_H_

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "pannier/options.h"
#include "replay/result.h"
#include "replay/trace.h"
#include "replay/unlimited.h"

namespace pannier {

// What a run's budget pays for.
enum class Fidelity {
  kSizesAlone,  // A simulation under the papers' rules.
  kOverhead,    // A simulation that charges what a live cache would.
  kLive,        // A real cache.
};

// As Progress, for work in stages that each go from 0 to 1.
using StagedProgress = std::function<void(std::string_view stage, double share)>;

// One trace, and what all runs of it share: the warm-up, the lifetimes and the ceiling.
class Study {
 public:
  // Every cache that is run must have the `ttl` and `idle` of `shared`. The trace must outlive
  // this.
  Study(const Trace& trace, const Options& shared, uint64_t warmup, StagedProgress progress = {});

  const Trace& trace() const { return trace_; }
  uint64_t warmup() const { return warmup_; }
  // That of an unlimited cache.
  const Result& ceiling() const { return unlimited_.result(); }

  // As ReplayInDetail.
  std::vector<Result> Run(std::span<const Options> caches, Fidelity fidelity,
                          std::string_view stage) const;

  // As OfflineBounds, but none above the ceiling, which knows of lifetimes.
  std::vector<Ratios> Bounds(std::span<const uint64_t> budgets) const;

  // Whether a live cache accepts the options, once they are fitted to the trace.
  bool CanOpen(const Options& options) const;

  // The stage's name must outlive the result.
  Progress ProgressOf(std::string_view stage) const;

 private:
  const Trace& trace_;
  const uint64_t warmup_;
  const StagedProgress progress_;
  const UnlimitedRun unlimited_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_STUDY_H_
