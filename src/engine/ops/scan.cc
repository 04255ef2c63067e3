#include "engine/ops/scan.h"

#include <algorithm>
#include <new>
#include <optional>
#include <vector>

#include "engine/ops/get.h"
#include "engine/ops/loads.h"
#include "engine/ops/put.h"

namespace pannier {
namespace {

using Visit = std::function<bool(const EntryView&)>;

// A key whose values match this often running, each replaced before it could be erased, loses
// whichever it has. Otherwise a busy key and a slow predicate would hold EraseIf for ever.
constexpr int kMostVerdicts = 3;

// Returns the next cursor.
std::optional<uint64_t> ListStep(Engine& engine, Shard& shard, uint64_t cursor,
                                 std::vector<ListedKey>& keys) {
  const uint64_t now =
      engine.Read([&](ThreadState& thread) { return engine.requests().Now(thread); });
  const MutexLock lock(shard.mutex());
  Policy& policy = shard.policy();
  const Index::Step step = shard.index().StepAt(cursor);
  step.segment.ForEach([](Entry& entry, uint64_t /*hash*/) { PrefetchToRead(&entry); });
  step.segment.ForEach([&](Entry& entry, uint64_t /*hash*/) {
    keys.push_back({std::string(engine.memory().layout.Key(entry)), policy.RankOf(entry, now)});
  });
  return step.next;
}

// Returns what `visit` does.
bool Show(Engine& engine, const Peeked& peeked, const Visit& visit) {
  Entry& entry = *peeked.entry;
  const Value value = Original(entry, peeked.stored.Share());
  if (!value) throw std::bad_alloc();
  EntryView view = {engine.memory().layout.Key(entry), value.view(),
                    engine.memory().layout.StatedCost(entry)};
  const Nanos expiry = entry.has(Entry::kLifetime) ? engine.freshness().Expiry(entry) : kNever;
  if (expiry != kNever) {
    view.ttl =
        std::chrono::milliseconds((expiry - std::min(expiry, engine.clock().Now())) / kMillisecond);
  }
  return visit(view);
}

}  // namespace

void ForEachKey(Engine& engine, const std::function<bool(ListedKey&)>& visit) {
  std::vector<ListedKey> keys;
  for (Shard& shard : engine.shards()) {
    for (std::optional<uint64_t> cursor = 0; cursor; keys.clear()) {
      cursor = ListStep(engine, shard, *cursor, keys);
      if (!std::all_of(keys.begin(), keys.end(), std::cref(visit))) return;
    }
  }
}

void ForEach(Engine& engine, const Visit& visit) {
  ForEachKey(engine, [&](const ListedKey& listed) {
    const Peeked peeked = Peek(engine, engine.hasher()(listed.key));
    return peeked.entry == nullptr || Show(engine, peeked, visit);
  });
}

size_t EraseIf(Engine& engine, const Visit& predicate) {
  // What they will load is not known yet, so any of them might match.
  Loads::WinOver(engine, [](std::string_view /*key*/) { return true; });
  size_t erased = 0;
  ForEachKey(engine, [&](const ListedKey& listed) {
    const HashedKey key = engine.hasher()(listed.key);
    // Again if the entry was replaced or moved while the predicate ran.
    for (int verdicts = 1;; ++verdicts) {
      // A stale value may yet be served, so it is asked about too.
      const Peeked peeked = Peek(engine, key, engine.freshness().stale_window());
      if (peeked.entry == nullptr || !Show(engine, peeked, predicate)) return true;
      const Condition unchanged = {.entry = peeked.entry, .even_if_stale = true};
      if (Erase(engine, key, verdicts < kMostVerdicts ? unchanged : Condition())) break;
    }
    ++erased;
    return true;
  });
  return erased;
}

size_t ErasePrefix(Engine& engine, std::string_view prefix) {
  engine.recorder().ErasePrefix(prefix);
  Loads::WinOver(engine, [&](std::string_view key) { return key.starts_with(prefix); });
  size_t erased = 0;
  ForEachKey(engine, [&](const ListedKey& listed) {
    if (listed.key.starts_with(prefix))
      erased += Erase(engine, engine.hasher()(listed.key)) ? 1 : 0;
    return true;
  });
  return erased;
}

void Clear(Engine& engine) noexcept {
  engine.recorder().Clear();
  Loads::WinOver(engine, [](std::string_view /*key*/) { return true; });
  for (Shard& shard : engine.shards()) {
    for (std::optional<uint64_t> cursor = 0; cursor;) {
      cursor = engine.Write([&](WriteContext& writer) {
        return shard.EraseStep(*cursor, engine.Now(writer), writer);
      });
    }
  }
  engine.DrainThreads();
  engine.memory().allocator.Purge();
}

}  // namespace pannier
