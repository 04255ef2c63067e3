#include "engine/ops/audit.h"

#include <stdexcept>
#include <string>

#include "engine/ops/access.h"

namespace pannier {
namespace {

void Require(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(invariant);
}

void AuditEntry(const Shard& shard, Entry& entry) {
  const ShardContext& context = shard.context();
  Require(shard.Find(context.hasher(context.layout.Key(entry)), context.layout).entry == &entry,
          "each entry is the one that its key finds");
  if (!entry.has(Entry::kLifetime)) return;
  const Nanos death = context.freshness.Death(entry);
  if (death == kNever) return;
  Require(entry.lifetime().link != nullptr && *entry.lifetime().link == &entry.lifetime(),
          "each entry that dies is on the wheel");
  Require(shard.first_death() <= death && context.first_death.load() <= death,
          "no entry dies before it is expected to");
}

void AuditStates(Segment& segment) {
  for (Place bucket = segment.BucketAt(0); bucket.at < bucket.count; ++bucket.at) {
    for (size_t slot = 0; slot < Bucket::kSlots; ++slot) {
      const Place place = bucket.Slot(slot);
      Require((place.entry != nullptr) == (place.state().load() != 0),
              "a slot has a state exactly while it has an entry");
    }
  }
}

// Returns a recount of the memory that is charged for the shard.
uint64_t AuditShard(Shard& shard, const Memory& memory) {
  Stats kept;
  shard.AddTo(kept);
  const MutexLock lock(shard.mutex());
  const ShardPolicy& policy = shard.policy();
  Stats counted;
  shard.index().ForEachSegment([&](Segment& segment) {
    const uint64_t entries_before = counted.entries;
    segment.ForEach([&](const Place& place) {
      AuditEntry(shard, *place.entry);
      ++counted.entries;
      counted.key_bytes += place.entry->key_size();
      counted.value_bytes += place.entry->value_size();
      counted.bytes += memory.entries.ChargeOf(*place.entry);
    });
    Require(counted.entries - entries_before == segment.size(), "a segment counts its entries");
    if (policy.model() != nullptr && segment.size() != 0) AuditStates(segment);
  });
  Require(counted.entries == kept.entries, "the index counts its entries");
  Require(counted.key_bytes == kept.key_bytes, "a shard counts its keys' bytes");
  Require(counted.value_bytes == kept.value_bytes, "a shard counts its values' bytes");
  Require(policy.FootprintFor(shard.index()).held <= policy.charged(),
          "a policy's memory is charged");
  return counted.bytes + shard.timers().Charged() + shard.index().Charged(memory.allocator) +
         policy.charged();
}

}  // namespace

void Audit(Core& core) {
  Memory& memory = core.memory;
  WriteAlone(core, [&](WriteContext& /*writer*/) {
    uint64_t recount = core.own_bytes + core.thread_allowance + memory.allocator.FixedCharge() +
                       memory.threads.Charged() + memory.tags.Charged() +
                       memory.reclaimer.orphan_bytes() + memory.overhead_charge.load();
    for (Shard& shard : core.shards) recount += AuditShard(shard, memory);
    const uint64_t charged = memory.budget.total() - memory.budget.pool();
    if (charged != recount || charged > memory.budget.total()) {
      throw std::logic_error(std::to_string(charged) + " bytes are charged, and a recount finds " +
                             std::to_string(recount));
    }
  });
}

}  // namespace pannier
