// A hit needs its object kept ever since the previous use, which takes an area: size times steps.
// The whole run offers budget times steps. Asking only that the areas fit that total, rather than
// the budget at every moment, leaves a knapsack problem. Taking the reuses with the most gain for
// their area, up to and with the one that overflows, is then at least as good as any real policy.
// This is PFOO-L of Berger, Beckmann and Harchol-Balter, "Practical Bounds on Optimal Caching with
// Variable Object Sizes".
//
// Sorting the reuses would take memory for each. Instead two passes find the rank at which the room
// runs out, half of its bits at a time, and a third takes those of that very rank in trace order.

#include "replay/bound.h"

#include <algorithm>
#include <bit>

#include "base/prefetch.h"
#include "engine/support/settings.h"
#include "replay/fit.h"
#include "replay/key_vector.h"
#include "replay/machine.h"
#include "replay/replay.h"

namespace pannier {
namespace {

constexpr int kDigitBits = 16;
constexpr int kDigits = 2;
constexpr int kPasses = kDigits + 1;
constexpr uint32_t kDigitMask = (1U << kDigitBits) - 1;

// Each budget has three megabytes of bins while its passes last.
constexpr size_t kMostBudgetsInJob = 8;

struct Load {
  double area = 0;
  double gain = 0;
};

// Positive floats are in the order of their bits. A reuse that takes no room comes first.
uint32_t RankOf(Load reuse) {
  if (reuse.area == 0) return UINT32_MAX;
  return std::bit_cast<uint32_t>(NarrowCost(reuse.gain / reuse.area));
}

// The best reuses for one budget and objective. Each pass offers it all of them, and then ends.
class Knapsack {
 public:
  double gain() const { return taken_.gain; }

  void Offer(Load reuse, uint32_t rank, double room) {
    if (digits_ == kDigits) {
      if (rank == prefix_ && taken_.area < room) Add(reuse, taken_);
    } else if (digits_ == 0 || rank >> kDigitBits == prefix_) {
      Add(reuse, bins_[digits_ == 0 ? rank >> kDigitBits : rank & kDigitMask]);
    }
  }

  // Takes whole bins from the top while they fit. The next pass looks into the one that does not.
  void EndPass(double room) {
    if (digits_ == kDigits) return;
    uint32_t digit = kDigitMask;
    for (; digit > 0 && taken_.area + bins_[digit].area <= room; --digit) Add(bins_[digit], taken_);
    prefix_ = prefix_ << kDigitBits | digit;
    ++digits_;
    std::ranges::fill(bins_, Load{});
  }

 private:
  static void Add(Load load, Load& sum) { sum = {sum.area + load.area, sum.gain + load.gain}; }

  std::vector<Load> bins_ = std::vector<Load>(kDigitMask + 1);
  Load taken_;
  uint32_t prefix_ = 0;  // The digits found so far of the rank at which the room runs out.
  int digits_ = 0;
};

// Gives `visit` each counted request that could hit, and for how many counted steps its object
// would have to be kept. Returns the totals of all counted requests.
template <typename Visit>
Tally ForEachReuse(const Trace& trace, uint64_t first_counted, StepMeter& meter, Visit visit) {
  struct Use {
    uint64_t size = 0;
    uint64_t step = 0;  // Steps count from 1.
  };
  std::vector<Use> last = KeyVector<Use>(trace.unique_keys());
  uint64_t now = 0;
  uint64_t cleared = 0;
  Tally totals;
  const auto take = [&](const Request& step) {
    ++now;
    if (step.action == Action::kClear) {
      cleared = now;
      return;
    }
    Use& use = last[step.key];
    const bool held = use.step > cleared && use.size == step.size;
    if (step.is_request() && now >= first_counted) {
      totals.Count(false, step.size, step.cost);
      if (held) visit(step, now - std::max(use.step, first_counted - 1));
    }
    if (step.action == Action::kErase) {
      use = {};
    } else if (held || step.action != Action::kLookup) {
      use = {step.size, now};
    }
  };
  ForEachStep(
      trace, meter, [&](uint32_t key) { PrefetchToWrite(&last[key]); }, take);
  return totals;
}

// The first step after the warm-up, counting from 1.
uint64_t FirstCountedStep(const Trace& trace, uint64_t warmup) {
  Trace::Reader reader(trace);
  uint64_t step = 1;
  for (uint64_t requests = 0; requests < warmup && step <= trace.steps(); ++step) {
    requests += reader.NextStep().is_request() ? 1 : 0;
  }
  return step;
}

void Solve(const Trace& trace, uint64_t first_counted, std::span<const uint64_t> budgets,
           std::span<Ratios> bounds, StepMeter& meter) {
  const auto steps = static_cast<double>(trace.steps() + 1 - first_counted);
  const auto room = [&](size_t i) { return static_cast<double>(budgets[i]) * steps; };
  std::vector<std::array<Knapsack, kObjectives.size()>> knapsacks(budgets.size());
  const auto offer = [&](const Request& request, uint64_t kept) {
    const auto size = static_cast<double>(request.size);
    const std::array<double, kObjectives.size()> gains = {1, size, request.cost};
    for (size_t objective = 0; objective < gains.size(); ++objective) {
      const Load reuse = {size * static_cast<double>(kept), gains[objective]};
      const uint32_t rank = RankOf(reuse);
      for (size_t i = 0; i < budgets.size(); ++i) {
        if (request.size <= budgets[i]) knapsacks[i][objective].Offer(reuse, rank, room(i));
      }
    }
  };
  Tally totals;
  for (int pass = 0; pass < kPasses; ++pass) {
    totals = ForEachReuse(trace, first_counted, meter, offer);
    for (size_t i = 0; i < budgets.size(); ++i) {
      for (Knapsack& knapsack : knapsacks[i]) knapsack.EndPass(room(i));
    }
  }
  for (size_t i = 0; i < budgets.size(); ++i) {
    const auto& [hits, bytes, cost] = knapsacks[i];
    totals.hits = static_cast<uint64_t>(hits.gain());
    totals.hit_bytes = bytes.gain();
    totals.cost_saved = cost.gain();
    bounds[i] = totals.ratios();
  }
}

}  // namespace

std::vector<Ratios> OfflineBounds(const Trace& trace, std::span<const uint64_t> budgets,
                                  uint64_t warmup, const Progress& progress) {
  std::vector<uint64_t> scaled;
  for (const uint64_t budget : budgets) {
    scaled.push_back(FitToTrace({.budget = budget}, trace.provenance()).budget);
  }
  const uint64_t first_counted = FirstCountedStep(trace, warmup);
  const size_t jobs = (budgets.size() + kMostBudgetsInJob - 1) / kMostBudgetsInJob;
  std::vector<Ratios> bounds(budgets.size());
  StepMeter meter(trace, jobs * kPasses, progress);
  RunInParallel(jobs, CoreCount(), [&](size_t job) {
    const size_t first = budgets.size() * job / jobs;
    const size_t count = budgets.size() * (job + 1) / jobs - first;
    Solve(trace, first_counted, {&scaled[first], count}, {&bounds[first], count}, meter);
  });
  return bounds;
}

}  // namespace pannier
