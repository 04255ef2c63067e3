#include "engine/ops/warm_restart.h"

#include <algorithm>
#include <vector>

#include "engine/ops/get.h"
#include "engine/ops/key_sorter.h"
#include "engine/ops/restore.h"
#include "engine/ops/scan.h"
#include "engine/ops/stats.h"
#include "engine/support/settings.h"
#include "format/snapshot.h"

namespace pannier {
namespace {

// What an entry's place in the index and its history take, on top of its own memory. Where a policy
// takes more, it evicts a few entries again, as it would for any put.
constexpr uint64_t kBookkeeping = 24;

struct BestFirst : Rank {
  double order() const { return -worth; }
};

// `start` is the header's moment, from which the remaining times count.
SnapshotEntry Describe(Core& core, Entry& entry, uint32_t uses, Nanos start) {
  const EntryLayout& layout = core.memory.layout;
  SnapshotEntry described = {
      .key = layout.Key(entry),
      .size = entry.original_size(),
      .stored_size = entry.value_size(),
      .cost = layout.StatedCost(entry),
      .uses = uses,
      .form = entry.has(Entry::kOriginalSize) ? ValueForm::kLz4 : ValueForm::kRaw};
  const auto until = [&](Nanos time) { return time - std::min(time, start); };
  if (const Nanos deadline = entry.deadline(); deadline != kNever)
    described.lifetime = until(deadline);
  if (entry.has(Entry::kIdleDeadline)) {
    described.idle = until(entry.idle_deadline().load());
  }
  for (const Tag* tag : entry.tags()) described.tags.push_back(tag->name());
  return described;
}

// For each entry, best first, whether it is worth its place in the room that is left.
std::vector<bool> Choose(Core& core, const SnapshotReader& snapshot) {
  const Memory& memory = core.memory;
  const bool compresses = core.options.compression != Compression::kNone;
  const Stats stats = GetStats(core);
  uint64_t room = stats.budget - stats.bytes;
  std::vector<bool> chosen;
  SnapshotCursor cursor(snapshot);
  while (const SnapshotEntry* entry = cursor.Next()) {
    const Nanos lifetime = RemainingTime(core, snapshot.header(), *entry).lifetime;
    const EntryShape shape = {
        .parts = static_cast<uint8_t>((lifetime != kNever ? Entry::kLifetime : 0) |
                                      (entry->tags.empty() ? 0 : Entry::kTags)),
        .tags = entry->tags.size(),
        .key_size = entry->key.size(),
        .value_size = compresses ? entry->stored_size : entry->size};
    const uint64_t charge = memory.entries.ChargeOf(shape) + kBookkeeping;
    chosen.push_back(entry->form != ValueForm::kNone && lifetime != 0 && charge <= room &&
                     entry->size <= LargestValue(core.options) && !Contains(core, entry->key));
    if (chosen.back()) room -= charge;
  }
  return chosen;
}

CarriedState CarriedStateFor(Core& core, uint64_t hash, uint64_t uses) {
  Shard& shard = core.ShardOf(hash);
  const MutexLock lock(shard.mutex());
  return shard.policy().CarriedStateFor(
      static_cast<uint32_t>(std::min<uint64_t>(uses, UINT32_MAX)));
}

}  // namespace

size_t Save(Core& core, const std::string& path) {
  // The header's moment first, so that what lies between the two shortens lifetimes.
  const Moment written = MomentOf(core.clock);
  const Nanos start = core.clock.Now();
  SnapshotWriter writer(path, {.origin = SnapshotHeader::Origin::kSave,
                               .objective = core.options.objective,
                               .compression = core.options.compression,
                               .budget = core.memory.budget.total(),
                               .written = written});
  KeySorter<BestFirst> sorter(path, core.memory.budget.total());
  ForEachKey(core, [&](const ListedKey& listed) {
    sorter.Add({listed.rank}, listed.key);
    return true;
  });

  size_t saved = 0;
  sorter.ForEach([&](const Rank& rank, std::string_view key) {
    const Peeked peeked = Peek(core, core.hasher(key));
    if (peeked.entry == nullptr || peeked.entry->has(Entry::kObject)) return;
    writer.Add(Describe(core, *peeked.entry, rank.uses, start), peeked.stored.view());
    ++saved;
  });
  writer.Commit();
  return saved;
}

size_t Load(Core& core, const std::string& path) {
  const SnapshotReader snapshot(path);
  snapshot.Verify();
  std::vector<bool> chosen = Choose(core, snapshot);

  // The best come last, and so are the most recent to every policy.
  size_t loaded = 0;
  SnapshotCursor cursor(snapshot, SnapshotCursor::Order::kWorstFirst);
  for (const SnapshotEntry* entry = nullptr; !chosen.empty() && (entry = cursor.Next()) != nullptr;
       chosen.pop_back()) {
    if (!chosen.back()) continue;
    const CarriedState carried = CarriedStateFor(core, core.hasher(entry->key).hash, entry->uses);
    loaded += Restore(core, snapshot.header(), *entry, cursor, carried) == Status::kOk ? 1 : 0;
  }
  return loaded;
}

}  // namespace pannier
