#include "replay/advice/study.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "replay/bound.h"
#include "replay/fit.h"
#include "replay/live_charges.h"
#include "replay/replay.h"

namespace pannier {

Study::Study(const Trace& trace, const Options& shared, uint64_t warmup, StagedProgress progress)
    : trace_(trace),
      warmup_(warmup),
      progress_(std::move(progress)),
      unlimited_(trace, shared, warmup, ProgressOf("finding the ceiling")) {}

std::vector<Result> Study::Run(std::span<const Options> caches, Fidelity fidelity,
                               std::string_view stage) const {
  return ReplayInDetail(trace_, caches,
                        {.warmup = warmup_,
                         .live = fidelity == Fidelity::kLive,
                         .overhead = fidelity == Fidelity::kOverhead,
                         .unlimited = &unlimited_,
                         .progress = ProgressOf(stage)});
}

std::vector<Ratios> Study::Bounds(std::span<const uint64_t> budgets) const {
  std::vector<Ratios> bounds =
      OfflineBounds(trace_, budgets, warmup_, ProgressOf("finding the bound"));
  for (Ratios& bound : bounds) {
    for (const Objective objective : kObjectives) {
      bound[objective] = std::min(bound[objective], ceiling().ratio(objective));
    }
  }
  return bounds;
}

bool Study::CanOpen(const Options& options) const try {
  EmptyCacheCharge(FitToTrace(options, trace_.provenance()));
  return true;
} catch (const std::invalid_argument&) {
  return false;
}

Progress Study::ProgressOf(std::string_view stage) const {
  if (!progress_) return {};
  return [this, stage](double share) { progress_(stage, share); };
}

}  // namespace pannier
