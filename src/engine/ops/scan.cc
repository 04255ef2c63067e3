#include "engine/ops/scan.h"

#include <algorithm>
#include <new>
#include <optional>
#include <vector>

#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/shard/cleanup.h"

namespace pannier {
namespace {

using Visit = std::function<bool(const EntryView&)>;

// A key whose values match this often running, each replaced before it could be erased, loses
// whichever it has. Otherwise a busy key and a slow predicate would hold EraseIf for ever.
constexpr int kMostVerdicts = 3;

// Returns the next cursor.
std::optional<uint64_t> ListStep(Core& core, Shard& shard, uint64_t cursor,
                                 std::vector<ListedKey>& keys) {
  const uint64_t now = Read(core, [&](ThreadState& thread) { return core.requests.Now(thread); });
  const MutexLock lock(shard.mutex());
  const Index::Step step = shard.index().StepAt(cursor);
  step.segment.ForEach([](const Place& place) { PrefetchToRead(place.entry); });
  step.segment.ForEach([&](const Place& place) {
    keys.push_back(
        {std::string(core.memory.layout.Key(*place.entry)), shard.policy().RankOf(place, now)});
  });
  return step.next;
}

// Returns what `visit` does.
bool Show(Core& core, const Peeked& peeked, const Visit& visit) {
  Entry& entry = *peeked.entry;
  const Value value = Original(entry, peeked.stored.Share());
  if (!value) throw std::bad_alloc();
  EntryView view = {core.memory.layout.Key(entry), value.view(),
                    core.memory.layout.StatedCost(entry)};
  const Nanos expiry = entry.has(Entry::kLifetime) ? core.freshness.Expiry(entry) : kNever;
  if (expiry != kNever) {
    view.ttl =
        std::chrono::milliseconds((expiry - std::min(expiry, core.clock.Now())) / kMillisecond);
  }
  return visit(view);
}

}  // namespace

void ForEachKey(Core& core, const std::function<bool(ListedKey&)>& visit) {
  std::vector<ListedKey> keys;
  for (Shard& shard : core.shards) {
    for (std::optional<uint64_t> cursor = 0; cursor; keys.clear()) {
      cursor = ListStep(core, shard, *cursor, keys);
      if (!std::all_of(keys.begin(), keys.end(), std::cref(visit))) return;
    }
  }
}

void ForEach(Core& core, const Visit& visit) {
  ForEachKey(core, [&](const ListedKey& listed) {
    const Peeked peeked = Peek(core, core.hasher(listed.key));
    return peeked.entry == nullptr || Show(core, peeked, visit);
  });
}

size_t EraseIf(Core& core, const Visit& predicate) {
  // What they will load is not known yet, so any of them might match.
  WinOverLoads(core, [](std::string_view /*key*/) { return true; });
  size_t erased = 0;
  ForEachKey(core, [&](const ListedKey& listed) {
    const HashedKey key = core.hasher(listed.key);
    // Again if the entry was replaced or moved while the predicate ran.
    for (int verdicts = 1;; ++verdicts) {
      // A stale value may yet be served, so it is asked about too.
      const Peeked peeked = Peek(core, key, core.freshness.stale_window());
      if (peeked.entry == nullptr || !Show(core, peeked, predicate)) return true;
      const Condition unchanged = {.entry = peeked.entry, .even_if_stale = true};
      if (Erase(core, key, verdicts < kMostVerdicts ? unchanged : Condition())) break;
    }
    ++erased;
    return true;
  });
  return erased;
}

size_t ErasePrefix(Core& core, std::string_view prefix) {
  core.observer.recorder().ErasePrefix(prefix);
  WinOverLoads(core, [&](std::string_view key) { return key.starts_with(prefix); });
  size_t erased = 0;
  ForEachKey(core, [&](const ListedKey& listed) {
    if (listed.key.starts_with(prefix)) erased += Erase(core, core.hasher(listed.key)) ? 1 : 0;
    return true;
  });
  return erased;
}

void Clear(Core& core) noexcept {
  core.observer.recorder().Clear();
  WinOverLoads(core, [](std::string_view /*key*/) { return true; });
  for (Shard& shard : core.shards) {
    for (std::optional<uint64_t> cursor = 0; cursor;) {
      cursor = Write(core, [&](WriteContext& writer) {
        return EraseStep(shard, *cursor, core.Now(writer), writer);
      });
    }
  }
  DrainThreads(core);
  core.memory.allocator.Purge();
  RefundOverhead(core);
}

}  // namespace pannier
