#ifndef PANNIER_ENGINE_OPS_EVICTOR_H_
#define PANNIER_ENGINE_OPS_EVICTOR_H_

#include <cstdint>
#include <span>

#include "engine/shard/shard.h"
#include "engine/shard/write_context.h"
#include "pannier/status.h"

namespace pannier {

// Makes room in the one budget, from any shard. Entries that have expired go before any that have
// not. The victims are chosen in sweep.h under `adaptive`, and in offers.h under other policies.
class Evictor {
 public:
  // `model` is null unless the policy is `adaptive`.
  Evictor(Memory& memory, std::span<Shard> shards, ShardContext& context,
          const adaptive::Model* model)
      : memory_(memory), shards_(shards), context_(context), model_(model) {}

  // Evicts until the writer can afford `bytes`, for the sake of `incoming` if that is not null.
  // Where it fails, the room may yet lie with other threads.
  Status MakeRoom(uint64_t bytes, const Record* incoming, uint64_t now, WriteContext& writer);

  // The same, and it keeps the charge for the allocator's overhead up to date.
  Status MakeRoomForPut(uint64_t bytes, const Record* incoming, uint64_t now, WriteContext& writer);

  // Returns false if the policy names nobody.
  bool EvictOne(const Record& incoming, uint64_t now, WriteContext& writer) {
    return EvictBatch(0, &incoming, now, writer);
  }

  // A put's share of the upkeep. All that may remove entries comes before the put's own is there,
  // so that no hook hears of its removal first. What a put owes to compaction, the next one pays.
  void BeforeStoring(Shard& shard, uint64_t now, WriteContext& writer) {
    if (context_.first_death.load() != kNever || memory_.tags.any_erased())
      Tidy(shard, now, writer);
    if (memory_.allocator.fragmented()) PayCompaction(now, writer);
  }
  void AfterStoring(Shard& shard, uint64_t size, WriteContext& writer) {
    // A policy may admit a poor entry and mean it to leave next, so its shard is asked first.
    if (ThreadState& thread = writer.thread(); model_ == nullptr && size >= thread.suspect_size) {
      thread.suspect_size = size;
      thread.suspect_shard = static_cast<uint32_t>(&shard - shards_.data());
    }
    if (memory_.allocator.fragmented()) OweCompaction(shard, size, writer.thread());
  }

  // Removes entries of about `bytes`, though the budget may have room. Returns whether there were
  // any.
  bool Evict(uint64_t bytes, uint64_t now, WriteContext& writer);

  // The copies of moved entries need a little room while the originals wait to be freed.
  void MakeRoomToMove(uint64_t now, WriteContext& writer) {
    MakeRoom(2 * kLargestSlot, nullptr, now, writer);
  }
  // CompactStep, after making room for it.
  size_t Compact(Shard& shard, uint64_t now, WriteContext& writer);

 private:
  void ChargeOverhead(uint64_t put_bytes, uint64_t now, WriteContext& writer);
  void OweCompaction(Shard& shard, uint64_t size, ThreadState& thread);
  void PayCompaction(uint64_t now, WriteContext& writer);
  void Tidy(Shard& shard, uint64_t now, WriteContext& writer);
  bool DrainNextThread(WriteContext& writer);
  bool RemoveExpired(uint64_t now, WriteContext& writer);
  uint64_t BatchBytes(uint64_t wanted, WriteContext& writer) const;
  bool EvictBatch(uint64_t bytes, const Record* incoming, uint64_t now, WriteContext& writer);

  Memory& memory_;
  const std::span<Shard> shards_;
  ShardContext& context_;
  const adaptive::Model* const model_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_EVICTOR_H_
