#include "engine/evictor.h"

#include <algorithm>
#include <optional>

namespace pannier {
namespace {

// The better of two is enough to keep the shards' victims level with each other.
constexpr uint64_t kLeastOffers = 2;

// Asking one more shard takes about as long as copying this many bytes, so the search costs no more
// than the put that it serves.
constexpr uint64_t kBytesForEachOffer = 2048;

// A batch takes no more than this part of an average shard, or it would reach valuable entries.
constexpr uint64_t kBatchesInShard = 32;

}  // namespace

Status Evictor::MakeRoom(uint64_t bytes, const Record* incoming, uint64_t now, Writer& writer) {
  const Budget& budget = memory_.budget;
  const uint64_t batch_bytes =
      std::min(budget.quantum(), budget.total() / shards_.size() / kBatchesInShard);
  writer.Reclaim();
  while (!writer.Afford(bytes)) {
    // Evicting a pinned entry frees nothing. Once those rule the put out, the rest may stay.
    const bool hopeless = bytes + memory_.reclaimer.orphan_bytes() > budget.ceiling();
    if (!hopeless && EvictBatch(batch_bytes, incoming, now, writer)) continue;
    writer.ReclaimAll();
    const bool pinned = memory_.reclaimer.orphan_bytes() != 0;
    if (writer.Afford(bytes)) break;
    if (pinned) return Status::kPinned;
    // Unless pins made it hopeless, and have been released since.
    if (!hopeless || bytes > budget.ceiling()) return Status::kValueTooLarge;
  }
  return Status::kOk;
}

bool Evictor::EvictBatch(uint64_t batch_bytes, const Record* incoming, uint64_t now,
                         Writer& writer) {
  Shard* const shard = ChooseShard(incoming, now, writer.lane());
  if (shard == nullptr) return false;
  shard->Evict(batch_bytes, incoming, now, writer);
  writer.Reclaim();
  return true;
}

Shard* Evictor::ChooseShard(const Record* incoming, uint64_t now, Lane& lane) {
  Shard* chosen = nullptr;
  Shard::Offer lowest;
  uint64_t offers = 0;
  const auto ask = [&](Shard& shard) {
    const std::optional<Shard::Offer> offer = shard.NextOffer(incoming, now);
    if (!offer) return;
    ++offers;
    if (chosen != nullptr && offer->worth >= lowest.worth) return;
    chosen = &shard;
    lowest = *offer;
  };

  ask(shards_[lane.suspect_shard]);
  lane.suspect_size = 0;
  for (size_t turns = 0; turns < shards_.size(); ++turns) {
    if (offers >= kLeastOffers + lowest.size / kBytesForEachOffer) break;
    lane.next_shard = (lane.next_shard + 1) & (shards_.size() - 1);
    if (lane.next_shard != lane.suspect_shard) ask(shards_[lane.next_shard]);
  }
  return chosen;
}

}  // namespace pannier
