#include "engine/ops/erase.h"

#include "engine/ops/access.h"

namespace pannier {
namespace {

void NoteErasedTag(Core& core, uint64_t tag_hash) {
  if (core.load_counts.begun.load() == 0) return;
  for (Shard& shard : core.shards) {
    const MutexLock lock(shard.mutex());
    for (const auto& [key, load] : shard.loads()) load->NoteErasedTag(tag_hash);
  }
}

}  // namespace

bool Erase(Core& core, HashedKey key, Condition condition) noexcept {
  // Also where this cache lacks the key, since another cache might hold it. And first, since a hook
  // may put it back.
  if (!condition.any()) core.observer.recorder().Erase(key);
  const bool erased = Write(core, [&](WriteContext& writer) {
    return core.ShardOf(key.hash).Erase({key, condition, core.Now(writer)}, writer);
  });
  if (erased && condition.any()) core.observer.recorder().Erase(key);
  return erased;
}

void EraseTag(Core& core, std::string_view tag) noexcept {
  const HashedKey name = core.hasher(tag);
  // The loads first. One that is stored before they hear of it has the tag that is about to go.
  NoteErasedTag(core, name.hash);
  core.memory.tags.Erase(name);
  core.observer.recorder().EraseTag(name.hash);
}

void WinOverLoads(Core& core, const std::function<bool(std::string_view)>& matches) {
  for (Shard& shard : core.shards) {
    const MutexLock lock(shard.mutex());
    std::erase_if(shard.loads(), [&](const auto& load) { return matches(load.first); });
  }
}

}  // namespace pannier
