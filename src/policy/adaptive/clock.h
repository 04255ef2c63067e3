#ifndef PANNIER_POLICY_ADAPTIVE_CLOCK_H_
#define PANNIER_POLICY_ADAPTIVE_CLOCK_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/prefetch.h"
#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// The time that all shards share. Each new key moves it on by its share of a turnover, so it
// stands still while every request hits.
class Clock {
 public:
  // What a shard has done since it last told the clock. Shards tell it in batches.
  struct Progress {
    float ticks = 0;
    uint32_t arrivals = 0;
    int64_t entries = 0;
    int64_t bytes = 0;
  };

  Clock(uint64_t capacity, size_t shards);

  // It wraps round.
  uint32_t tick() const { return tick_.load(); }
  // The lowest History that is settled at this tick.
  const Relaxed<uint32_t>& least_settled() const { return least_settled_; }
  // About how many entries the cache holds now, and how many it would when full.
  float entries() const { return entries_.load(); }
  float room() const { return room_.load(); }

  // Notes the arrival of a new key, and returns the ticks that it takes.
  float Arrive(uint64_t size, Progress& progress);
  // Notes that an entry has left.
  void Leave(uint64_t size, Progress& progress) {
    --progress.entries;
    progress.bytes -= static_cast<int64_t>(size);
    ReportBytesIfDue(progress);
  }
  // Also after a Resize, since a batch of the old capacity may dwarf the new one.
  void ReportBytesIfDue(Progress& progress) {
    if (progress.bytes > -batch_bytes_.load()) return;
    total_bytes_.Add(std::exchange(progress.bytes, 0));
  }

  uint64_t capacity() const { return capacity_.load(); }
  // What the entries take. It is never much too high.
  uint64_t bytes() const { return std::max<int64_t>(total_bytes_.load(), 0); }
  void Resize(uint64_t capacity);

 private:
  void Publish(const Progress& progress);

  // Every hit reads this line, and it is written once for each tick.
  alignas(kCacheLine) Relaxed<uint32_t> tick_;
  Relaxed<uint32_t> least_settled_{History::kLeastSettled};
  Relaxed<float> entries_;
  Relaxed<float> room_{1};
  Relaxed<float> ticks_per_key_{1};
  Relaxed<float> ticks_per_byte_;
  Relaxed<uint64_t> capacity_;
  Relaxed<int64_t> batch_bytes_;
  const size_t shards_;
  const float batch_ticks_;

  alignas(kCacheLine) Relaxed<uint64_t> time_;  // Ticks, with 32 bits of fraction.
  Relaxed<uint64_t> arrivals_;
  Relaxed<uint64_t> arrivals_at_resize_;
  Relaxed<int64_t> total_entries_;
  Relaxed<int64_t> total_bytes_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_CLOCK_H_
