#include "replay/advice/shape.h"

#include <algorithm>
#include <optional>

#include "base/prefetch.h"
#include "replay/play.h"

namespace pannier {
namespace {

// Keys in the order of their last use, with sums of their sizes in a Fenwick tree. Each use takes
// the next place, and the places are packed when they run out, so memory goes by the keys.
class RecencyStack {
 public:
  explicit RecencyStack(size_t keys) : uses_(keys), owners_(2 * keys + 2), sums_(owners_.size()) {}

  // Puts the key on top. Returns the bytes that lay above it, if it was there.
  std::optional<uint64_t> Use(uint32_t key, uint64_t size) {
    if (next_ == owners_.size()) Pack();
    std::optional<uint64_t> above;
    if (const LastUse last = uses_[key]; last.place != 0) {
      above = total_ - SumUpTo(last.place);
      Add(last.place, -last.size);
    }
    Push(key, size);
    return above;
  }

 private:
  struct LastUse {
    size_t place = 0;  // Places count from 1.
    uint64_t size = 0;
  };

  void Push(uint32_t key, uint64_t size) {
    uses_[key] = {next_, size};
    owners_[next_] = key;
    Add(next_++, size);
  }

  void Add(size_t place, uint64_t bytes) {
    total_ += bytes;
    for (; place < sums_.size(); place += place & -place) sums_[place] += bytes;
  }

  uint64_t SumUpTo(size_t place) const {
    uint64_t sum = 0;
    for (; place != 0; place &= place - 1) sum += sums_[place];
    return sum;
  }

  void Pack() {
    std::ranges::fill(sums_, 0);
    total_ = 0;
    next_ = 1;
    for (size_t place = 1; place < owners_.size(); ++place) {
      const uint32_t key = owners_[place];
      if (uses_[key].place == place) Push(key, uses_[key].size);
    }
  }

  std::vector<LastUse> uses_;     // By key.
  std::vector<uint32_t> owners_;  // By place.
  std::vector<uint64_t> sums_;
  size_t next_ = 1;
  uint64_t total_ = 0;
};

uint64_t Unsampled(uint64_t bytes, double sample) {
  constexpr double kMost = 0x1p63;
  return static_cast<uint64_t>(std::min(static_cast<double>(bytes) / sample, kMost));
}

void RankKeys(Shape& shape) {
  std::erase_if(shape.keys, [](const Shape::Key& key) { return key.requests == 0; });
  std::ranges::sort(shape.keys, [](const Shape::Key& a, const Shape::Key& b) {
    return a.requests != b.requests ? a.requests > b.requests : a.number < b.number;
  });
  for (const Shape::Key& key : shape.keys) {
    if (key.requests != 1) continue;
    ++shape.one_timers;
    shape.one_timer_bytes += static_cast<double>(key.size);
  }
}

}  // namespace

Shape ShapeOf(const Study& study) {
  const Trace& trace = study.trace();
  Shape shape;
  shape.keys.resize(trace.unique_keys());
  RecencyStack stack(trace.unique_keys());
  const uint64_t period = PeriodLength(trace.requests() - study.warmup());
  uint64_t period_end = study.warmup() + period;
  uint64_t requests = 0;
  double elapsed = 0;
  const auto take = [&](const Request& step) {
    if (!step.is_request()) return;
    shape.keys[step.key] = {step.key, shape.keys[step.key].requests + 1, step.size};
    shape.requests_by_size[DoublingOf(step.size)] += 1;
    shape.bytes_by_size[DoublingOf(step.size)] += static_cast<double>(step.size);
    if (const std::optional<uint64_t> above = stack.Use(step.key, step.size)) {
      const uint64_t distance = Unsampled(*above + step.size, trace.provenance().sample);
      shape.reuses_by_distance[DoublingOf(distance)] += 1;
    }
    elapsed = std::max(elapsed, step.time - trace.start_time());
    if (++requests != std::min(period_end, trace.requests())) return;
    shape.period_ends.push_back(elapsed);
    period_end += period;
  };
  StepMeter meter(trace, 1, study.ProgressOf("describing the workload"));
  ForEachStep(
      trace, meter, [&](uint32_t key) { PrefetchToWrite(&shape.keys[key]); }, take);
  RankKeys(shape);
  return shape;
}

}  // namespace pannier
