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

// A segment's keys are copied together, but for longer ones than this.
constexpr size_t kLongestListedKey = 256;

struct Listing {
  std::vector<ListedKey> keys;
  std::vector<uint64_t> hashes_of_long_keys;
};

uint64_t Now(Core& core) {
  return Read(core, [&](ThreadState& thread) { return core.requests.Now(thread); });
}

ListedKey List(Core& core, Shard& shard, const Place& place, uint64_t now) {
  return {std::string(core.memory.layout.Key(*place.entry)), shard.policy().RankOf(place, now)};
}

// Returns the next cursor.
std::optional<uint64_t> ListStep(Core& core, Shard& shard, uint64_t cursor, Listing& listing) {
  const uint64_t now = Now(core);
  const MutexLock lock(shard.mutex());
  const Index::Step step = shard.index().StepAt(cursor);
  step.segment.ForEach([](const Place& place) { PrefetchToRead(place.entry); });
  step.segment.ForEach([&](const Place& place) {
    if (place.entry->key_size() <= kLongestListedKey) {
      listing.keys.push_back(List(core, shard, place, now));
    } else {
      listing.hashes_of_long_keys.push_back(core.hasher.HashOf(*place.entry));
    }
  });
  return step.next;
}

// Several, if they collide.
std::vector<ListedKey> ListLongKeys(Core& core, Shard& shard, uint64_t hash) {
  const uint64_t now = Now(core);
  std::vector<Entry*> entries;
  const MutexLock lock(shard.mutex());
  shard.index().Find(hash, [&](Entry& entry) {
    if (entry.key_size() > kLongestListedKey && core.hasher.HashOf(entry) == hash) {
      entries.push_back(&entry);
    }
    return false;
  });
  std::vector<ListedKey> keys;
  keys.reserve(entries.size());
  for (const Entry* entry : entries) {
    keys.push_back(List(core, shard, shard.index().PlaceOf(hash, *entry), now));
  }
  return keys;
}

// Returns what `visit` does.
bool Show(Core& core, const Peeked& peeked, const Visit& visit) {
  Entry& entry = *peeked.entry;
  const Value value = Original(entry, peeked.stored.Share());
  if (!value) throw std::bad_alloc();
  return visit({core.memory.layout.Key(entry), value.view(), core.memory.layout.StatedCost(entry),
                core.freshness.Remaining(entry)});
}

}  // namespace

void ForEachKey(Core& core, const std::function<bool(const ListedKey&)>& visit) {
  for (Shard& shard : core.shards) {
    for (std::optional<uint64_t> cursor = 0; cursor;) {
      Listing listing;
      cursor = ListStep(core, shard, *cursor, listing);
      if (!std::ranges::all_of(listing.keys, std::cref(visit))) return;
      std::vector<uint64_t>& hashes = listing.hashes_of_long_keys;
      std::ranges::sort(hashes);
      hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());
      for (const uint64_t hash : hashes) {
        if (!std::ranges::all_of(ListLongKeys(core, shard, hash), std::cref(visit))) return;
      }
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
