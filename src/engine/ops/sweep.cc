// The thread's own poor newcomers go first. Then it sweeps a few buckets of each shard in turn,
// reading only the states. See policy/adaptive/sweep.h for how the victims are chosen.

#include "engine/ops/sweep.h"

#include <array>
#include <bit>
#include <cstddef>
#include <optional>

namespace pannier {
namespace {

using adaptive::Model;
using adaptive::State;
using adaptive::Sweep;

// Victims are fetched from memory together, up to this many and the rest of their bucket.
constexpr size_t kVictimsAtOnce = 12;

// One call's work.
class Eviction {
 public:
  Eviction(std::span<Shard> shards, const Model& model, uint64_t bytes, WriteContext& writer)
      : shards_(shards),
        model_(model),
        writer_(writer),
        thread_(writer.thread()),
        bytes_left_(static_cast<int64_t>(bytes)) {}

  bool Run() {
    while (!IsDone()) {
      const std::optional<Sweep::Newcomer> newcomer = thread_.sweep.NextNewcomer(model_);
      if (!newcomer) break;
      EvictIfUnchanged(*newcomer);
    }
    for (size_t empty_in_a_row = 0; evicted_ == 0 && empty_in_a_row < shards_.size();) {
      thread_.next_shard = (thread_.next_shard + 1) & (shards_.size() - 1);
      Shard& shard = shards_[thread_.next_shard];
      empty_in_a_row = shard.size() == 0 ? empty_in_a_row + 1 : 0;
      if (empty_in_a_row == 0) SweepSome(shard);
    }
    return evicted_ != 0;
  }

 private:
  struct Victim {
    Entry* entry;
    uint64_t hash;
  };

  bool IsDone() const { return evicted_ != 0 && (bytes_left_ <= 0 || writer_.batch_is_full()); }

  // An entry with the same tag and state is this newcomer, or else is worth just as little. Then
  // its ghost goes under the wrong key, which does no harm.
  void EvictIfUnchanged(Sweep::Newcomer newcomer) {
    const uint64_t hash = newcomer.where;
    Shard& shard = shards_[hash >> kShardShift & (shards_.size() - 1)];
    const MutexLock lock(shard.mutex());
    const Place place = shard.index().FindLikely(hash);
    if (place.entry != nullptr && place.state().load() == newcomer.state.bits) {
      Evict(shard, place, hash);
    }
  }

  void SweepSome(Shard& shard) {
    const MutexLock lock(shard.mutex());
    std::array<Victim, kVictimsAtOnce + Bucket::kSlots> victims;
    const std::span<Victim> chosen = Choose(shard, victims);
    for (Victim& victim : chosen) {
      victim.hash = shard.context().hasher.HashOf(*victim.entry);
      shard.policy().PrefetchGhosts(victim.hash);
    }
    for (const Victim& victim : chosen) {
      if (IsDone()) return;
      Evict(shard, shard.index().PlaceOf(victim.hash, *victim.entry), victim.hash);
    }
  }

  // Sifts some buckets in a row, from one segment so that none comes twice.
  std::span<Victim> Choose(Shard& shard, std::span<Victim> victims)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
    if (shard.size() == 0) return {};
    Index::Hand& hand = shard.rounds().sweep;
    Place bucket = shard.index().NextBucket(hand);
    const size_t end = std::min<size_t>(bucket.at + Sweep::GroupsAtOnce(model_), bucket.count);
    PrefetchToWrite(&bucket.state(), (end - bucket.at) * Bucket::kSlots * sizeof(State));

    size_t count = 0;
    int64_t likely_bytes = 0;
    do {
      const Relaxed<uint32_t>* const states = &bucket.state();
      const auto state_at = [&](size_t slot) { return State{states[slot].load()}; };
      uint32_t fallen = thread_.sweep.Sift<Bucket::kSlots>(model_, state_at);
      for (; fallen != 0; fallen &= fallen - 1) {
        const size_t slot = Bucket::First(fallen);
        victims[count].entry = bucket.bucket().entry(slot);
        PrefetchToWrite(victims[count++].entry);
        likely_bytes += adaptive::kClassSizes[state_at(slot).size_class()];
      }
    } while (++bucket.at < end && count < kVictimsAtOnce && likely_bytes <= bytes_left_);
    hand.bucket = bucket.at;
    return victims.first(count);
  }

  void Evict(Shard& shard, const Place& place, uint64_t hash)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
    bytes_left_ -= static_cast<int64_t>(place.entry->size());
    ++evicted_;
    // `adaptive` has its own clock.
    shard.Remove(place, hash, /*now=*/0, Event::Cause::kEvicted, writer_);
  }

  const std::span<Shard> shards_;
  const Model& model_;
  WriteContext& writer_;
  ThreadState& thread_;
  int64_t bytes_left_;
  size_t evicted_ = 0;
};

}  // namespace

bool EvictBySweep(std::span<Shard> shards, const Model& model, uint64_t bytes,
                  WriteContext& writer) {
  return Eviction(shards, model, bytes, writer).Run();
}

}  // namespace pannier
