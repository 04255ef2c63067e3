#include "engine/ops/members.h"

#include <utility>

#include "engine/ops/access.h"

namespace pannier {
namespace {

using Welcome = WorkingSet::Welcome;

// LZ4 seldom does better on real text, so a value that would not fit even so is not tried.
constexpr uint64_t kHighCompressionRatio = 16;

// Returns whether the shard may have more.
bool DropSomeLeavers(Core& core, Shard& shard) {
  return Write(core, [&](WriteContext& writer) {
    const uint64_t now = core.Now(writer);
    const MutexLock lock(shard.mutex());
    WorkingSet& set = *shard.policy().object()->working_set();
    set.PlanIfDue();
    shard.policy().Settle(shard.index(), writer);
    while (!writer.batch_is_full()) {
      Record* const leaver = set.NextLeaver();
      if (leaver == nullptr) return false;
      shard.Remove(*leaver, now, Event::Cause::kEvicted, writer);
    }
    return true;
  });
}

}  // namespace

uint64_t RecordSize(std::string_view key, uint64_t value_size) {
  return key.size() + value_size + Entry::kTypicalOverhead;
}

Welcome WelcomeFor(Core& core, HashedKey key, uint64_t least_value_size) {
  return WithSet(core.ShardOf(key.hash), [&](WorkingSet& set) {
    return set.WelcomeFor(HashForPolicy(key.hash), RecordSize(key.bytes, least_value_size));
  });
}

std::optional<Effort> EffortFor(Core& core, HashedKey key, uint64_t size) {
  if (!core.working_set.in_use()) [[likely]] {
    return Effort::kFast;
  }
  const Welcome welcome = WelcomeFor(core, key, size / kHighCompressionRatio);
  if (welcome == Welcome::kNone) return std::nullopt;
  return welcome == Welcome::kMember ? Effort::kHigh : Effort::kFast;
}

void SettleWorkingSet(Core& core) {
  if (!core.working_set.in_use()) return;
  for (Shard& shard : core.shards) {
    while (DropSomeLeavers(core, shard)) {
    }
  }
}

void SettleSomeOfWorkingSet(Core& core) {
  // A hook that answers each removal with a put would otherwise nest once for each batch.
  thread_local constinit bool settling = false;
  if (std::exchange(settling, true)) return;
  const size_t next = core.working_set.next_shard().load();
  if (!DropSomeLeavers(core, core.shards[next])) {
    core.working_set.next_shard().store((next + 1) % core.shards.size());
  }
  settling = false;
}

}  // namespace pannier
