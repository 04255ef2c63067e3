#ifndef PANNIER_POLICY_ADAPTIVE_CLOCK_H_
#define PANNIER_POLICY_ADAPTIVE_CLOCK_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "base/prefetch.h"
#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// The time that all threads share. Each new key moves it on by its share of a turnover.
//
// Hits within one tick count as one. So where nearly every request hits, a tick also ends after a
// number of hits. But each tick makes hits write their entries' states again, so that number backs
// off exponentially: a few such ticks are enough to tell which keys are popular.
class Clock {
 public:
  // What a writer has done since it last told the clock. Writers tell it in batches.
  struct Unreported {
    float ticks = 0;
    uint32_t arrivals = 0;
    int64_t entries = 0;
    int64_t bytes = 0;
  };

  // About this many `writers` will each keep an Unreported.
  Clock(uint64_t capacity, size_t writers);

  // It wraps round.
  uint32_t tick() const { return tick_.load(); }
  // About how many entries the cache holds now, how many it would when full, and their mean size.
  float entries() const { return entries_.load(); }
  float room() const { return room_.load(); }
  float mean_size() const { return mean_size_.load(); }

  // What part of the budget `size` is.
  float ShareOf(uint64_t size) const {
    return static_cast<float>(static_cast<int64_t>(size)) * share_of_byte_.load();
  }
  // The larger of that, and of one entry's part of all entries.
  float WeightOf(uint64_t size) const { return std::max(ShareOf(size), share_of_entry_.load()); }

  // `serial` counts a thread's hits. Only a few of them need to call OnHit.
  bool CountsHit(uint64_t serial) const { return (serial & hit_batch_mask_.load()) == 0; }
  void OnHit();

  // Notes the arrival of a new key, and returns the ticks that it takes.
  float Arrive(uint64_t size, Unreported& unreported) {
    const float for_size = ShareOf(size) * (kByteShare * kTicksPerTurnover);
    const float ticks = ticks_per_key_.load() + std::min(for_size, kMaxTicksForSize);
    unreported.ticks += ticks;
    if (++unreported.arrivals >= kBatchArrivals || unreported.ticks >= batch_ticks_) {
      Advance(unreported);
    }
    return ticks;
  }

  // Notes a change in what the cache holds.
  void Count(int64_t entries, int64_t bytes, Unreported& unreported) {
    unreported.entries += entries;
    unreported.bytes += bytes;
    if (std::abs(unreported.bytes) > batch_bytes_.load()) ReportContents(unreported);
  }
  // For each writer after a Resize, since a batch of the old capacity may dwarf the new one.
  void ReportContents(Unreported& unreported);

  uint64_t capacity() const { return capacity_.load(); }
  // What the entries take, to within the other writers' batches.
  uint64_t bytes(const Unreported& own) const {
    return std::max<int64_t>(total_bytes_.load() + own.bytes, 0);
  }
  void Resize(uint64_t capacity);

 private:
  // Bytes move the clock too. Otherwise a few large keys would take for ever to age many small
  // ones.
  static constexpr float kByteShare = 0.25F;
  // No one value makes all the others old.
  static constexpr float kMaxTicksForSize = 1.0F;
  static constexpr uint32_t kBatchArrivals = 256;

  void Advance(Unreported& unreported);
  uint64_t HitsInTick() const;
  void SetBackoff(uint32_t backoff);

  // Every hit reads this line, and it is written about once for each tick.
  alignas(kCacheLine) Relaxed<uint32_t> tick_;
  Relaxed<float> entries_;
  Relaxed<float> room_{1};
  Relaxed<float> mean_size_;
  Relaxed<float> ticks_per_key_{1};
  Relaxed<float> share_of_byte_;
  Relaxed<float> share_of_entry_{1};
  Relaxed<uint32_t> backoff_;
  Relaxed<uint64_t> hit_batch_mask_;
  Relaxed<uint64_t> capacity_;
  Relaxed<int64_t> batch_bytes_;
  const size_t writers_;
  const float batch_ticks_;

  alignas(kCacheLine) Relaxed<uint64_t> time_;  // Ticks, with 32 bits of fraction.
  Relaxed<uint64_t> arrivals_;
  Relaxed<uint64_t> arrivals_at_resize_;
  Relaxed<int64_t> total_entries_;
  Relaxed<int64_t> total_bytes_;
  Relaxed<uint64_t> hits_;  // In this tick.
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_CLOCK_H_
