// The time of every single call while a cache grows from nothing.
//
// Takes contender=DESCRIPTION entries=COUNT runs=COUNT.
// Gives, in nanoseconds and each as put/NAME and get/NAME: p50, p999, worst, and the worst that
// recurs in every run, among the first tenth of the calls (recurring_early) and all (recurring).

#include <algorithm>
#include <stdexcept>

#include "base/random.h"
#include "base/text.h"
#include "base/units.h"
#include "bench/contender.h"
#include "bench/experiment.h"

namespace pannier::bench {
namespace {

constexpr size_t kEarlyPart = 10;
constexpr size_t kPutsPerGet = 8;

// The times of one kind of call, over runs that all make the same calls in the same order.
class Timings {
 public:
  Timings(size_t calls, size_t runs) : calls_(calls), times_(calls * runs) {}

  template <typename Call>
  void Time(Call call) {
    const Clock::time_point start = Clock::now();
    call();
    times_[next_++] = std::chrono::duration<float, std::nano>(Clock::now() - start).count();
  }

  void AddTo(Figures& figures, const std::string& kind) && {
    figures[kind + "/recurring_early"] = WorstRecurring(calls_ / kEarlyPart);
    figures[kind + "/recurring"] = WorstRecurring(calls_);
    figures[kind + "/worst"] = *std::max_element(times_.begin(), times_.end());
    figures[kind + "/p999"] = Quantile(0.999);
    figures[kind + "/p50"] = Quantile(0.5);
  }

 private:
  // The system interrupts other calls in each run, but a cache's own pause comes at the same one.
  float WorstRecurring(size_t calls) const {
    float worst = 0;
    for (size_t call = 0; call < calls; ++call) {
      float least = times_[call];
      for (size_t i = call; i < times_.size(); i += calls_) least = std::min(least, times_[i]);
      worst = std::max(worst, least);
    }
    return worst;
  }

  float Quantile(double share) {
    const auto place = times_.begin() + static_cast<ptrdiff_t>(share * times_.size());
    std::nth_element(times_.begin(), place, times_.end());
    return *place;
  }

  const size_t calls_;
  std::vector<float> times_;
  size_t next_ = 0;
};

class Growth {
 public:
  explicit Growth(const Arguments& arguments)
      : description_(arguments.One("contender")),
        entries_(ParseCount(arguments.One("entries"))),
        runs_(ParseCount(arguments.One("runs"))) {
    if (entries_ < kPutsPerGet || runs_ == 0)
      throw std::invalid_argument("too few entries or runs");
  }

  Figures Run() {
    Timings puts(entries_, runs_);
    Timings gets(entries_ / kPutsPerGet, runs_);
    for (size_t run = 0; run < runs_; ++run) Grow(puts, gets);
    Figures figures;
    std::move(puts).AddTo(figures, "put");
    std::move(gets).AddTo(figures, "get");
    return figures;
  }

 private:
  void Grow(Timings& puts, Timings& gets) {
    cache_.reset();
    // HyperClockCache rounds its table up to a power of two, and charges it. Doubling both figures
    // leaves it room for that at any number of entries.
    Sizing sizing = Sizing::ToHold(entries_);
    sizing.budget *= 2;
    sizing.mean_entry_size *= 2;
    cache_ = MakeContender(description_, sizing);
    Random random(1);
    for (size_t count = 1; count <= entries_; ++count) {
      const Request fresh = Request::Numbered(count - 1);
      puts.Time([&] { cache_->Put(fresh, kResidentValueSize); });
      if (count % kPutsPerGet != 0) continue;
      const Request known = Request::Numbered(random.Below(count));
      bool hit = false;
      gets.Time([&] { hit = cache_->Get(known); });
      if (!hit) throw std::runtime_error("not every key is resident in " + Quote(description_));
    }
  }

  const std::string description_;
  const size_t entries_;
  const size_t runs_;
  std::unique_ptr<Contender> cache_;
};

}  // namespace

std::vector<Experiment> LatencyExperiments(const Arguments& arguments) {
  const auto growth = std::make_shared<Growth>(arguments);
  return {{"latency", [growth] { return growth->Run(); }}};
}

}  // namespace pannier::bench
