// What a hook is told, and that all of the user's code may call back into the cache.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Hooks);
PANNIER_TEST_EVERY_POLICY(Reentry);

using Lines = std::vector<std::string>;

// Keeps events as lines such as "put key 5 1", which ends in the size and the cost.
class EventLog {
 public:
  Hook hook(uint32_t kinds = Hook().kinds) {
    return {[this](const Event& event) { Add(event); }, kinds};
  }
  Lines Take() { return std::exchange(lines_, {}); }

 private:
  static std::string NameOf(const Event& event) {
    constexpr std::array kCauses = {"?", "evicted", "expired", "replaced", "erased"};
    if (event.kind == Event::kRemoval) return kCauses.at(static_cast<size_t>(event.cause));
    if (event.kind == Event::kRefusal) return event.status == Status::kOk ? "?" : "refusal";
    if (event.kind == Event::kPut) return "put";
    return event.kind == Event::kHit ? "hit" : "miss";
  }

  void Add(const Event& event) {
    lines_.push_back(NameOf(event) + " " + std::string(event.key) + " " +
                     std::to_string(event.size) + " " + std::to_string(std::lround(event.cost)));
  }

  Lines lines_;
};

TEST_P(Hooks, EachCallTellsOfWhatItDid) {
  EventLog log;
  Cache cache(OptionsWith("budget=1MiB objective=bytes compression=lz4"), log.hook());
  cache.Get("a");
  cache.Put("a", Text(1, 1000), {.cost = 7});
  cache.Get("a");
  cache.GetStored("a");
  EXPECT_EQ(log.Take(), Lines({"miss a 0 0", "put a 1000 7", "hit a 1000 7", "hit a 1000 7"}));
  cache.Put("a", "12");
  cache.Put("a", "123", {.ttl = 0ms});
  EXPECT_EQ(log.Take(), Lines({"replaced a 1000 7", "put a 2 1", "erased a 2 1", "refusal a 3 1"}));
  cache.GetOrLoad("b", [](PutOptions& options) {
    options.cost = 2;
    return "1";
  });
  cache.Reserve("c", 4).Commit();
  EXPECT_EQ(log.Take(), Lines({"miss b 0 0", "put b 1 2", "put c 4 1"}));
  std::array<Value, 2> values;
  cache.GetMany(std::array<std::string_view, 2>{"a", "b"}, values);
  cache.Erase("b");
  cache.Clear();
  EXPECT_EQ(log.Take(), Lines({"miss a 0 0", "hit b 1 2", "erased b 1 2", "erased c 4 1"}));
}

TEST_P(Hooks, LookingFailedConditionsAndClosingMakeNoEvents) {
  EventLog log;
  {
    Cache cache(OptionsWith("budget=1MiB"), log.hook());
    cache.Put("key", "value");
    cache.Contains("key");
    cache.ForEach([](const EntryView& /*entry*/) { return true; });
    cache.Put("key", "other", {.if_absent = true});
    cache.Erase("absent");
  }
  EXPECT_EQ(log.Take(), Lines({"put key 5 1"}));
}

TEST_P(Hooks, EntryThatWasDeadAlreadyLeavesWithThatCause) {
  EventLog log;
  Cache cache(OptionsWith("budget=1MiB clock=manual"), log.hook(Event::kRemoval));
  cache.Put("a", "", {.ttl = 1s});
  cache.AdvanceClock(1s);
  cache.Put("a", "1", {.tags = {"tag"}});
  cache.EraseTag("tag");
  cache.Put("a", "12", {.ttl = 1s});
  cache.AdvanceClock(1s);
  EXPECT_FALSE(cache.Erase("a"));
  EXPECT_EQ(log.Take(), Lines({"expired a 0 1", "erased a 1 1", "expired a 2 1"}));
}

TEST_P(Hooks, EachEvictionIsToldOnceWithItsKey) {
  EventLog log;
  Cache cache(OptionsWith("budget=256KiB shards=2"), log.hook(Event::kRemoval));
  for (uint64_t key = 0; key < 300; ++key) cache.Put(Key(key, key % 40), std::string(2000, 'v'));
  Lines expected;
  for (uint64_t key = 0; key < 300; ++key) {
    const std::string name = Key(key, key % 40);
    if (!cache.Contains(name)) expected.push_back("evicted " + name + " 2000 1");
  }
  const Lines told = log.Take();
  EXPECT_TRUE(std::ranges::is_permutation(told, expected));
  EXPECT_EQ(told.size(), cache.GetStats().evictions);
  EXPECT_GT(told.size(), 100U);
}

// Calls that take, between them, every lock of the cache.
class CallBack {
 public:
  Cache* cache = nullptr;
  int calls = 0;

  void operator()() {
    if (cache == nullptr || std::exchange(inside_, true)) return;
    ++calls;
    cache->Put("inner", "value", {.ttl = 1h, .tags = {"inner"}});
    cache->Get("inner");
    cache->EraseTag("inner");
    cache->GetOrLoad("inner", [] { return "value"; });
    cache->Erase("inner");
    cache->GetStats();
    inside_ = false;
  }

  Object NewObject(uint64_t size) {
    return {this, size, [](void* self, void* /*context*/) { (*static_cast<CallBack*>(self))(); }};
  }

  // Calls back when its last copy is destroyed.
  std::shared_ptr<void> OnDestruction() {
    return {this, [](CallBack* self) { (*self)(); }};
  }

 private:
  bool inside_ = false;
};

// Has `put` store entries, and removes them in every way that there is.
void RemoveInEveryWay(Cache& cache,
                      const std::function<void(std::string_view, const PutOptions&)>& put) {
  put("replaced", {});
  put("replaced", {.cost = -1});
  put("erased", {});
  cache.Erase("erased");
  put("expired", {.ttl = 1s});
  cache.AdvanceClock(1s);
  cache.Get("expired");
  put("tagged", {.tags = {"tag"}});
  cache.EraseTag("tag");
  cache.Maintain();
  put("pinned", {});
  Value pin = cache.Get("pinned");
  cache.ErasePrefix("pin");
  pin.Reset();
  for (uint64_t key = 0; key < 12; ++key) put(Key(key), {});
  cache.SetBudget(256 << 10);
  cache.EraseIf([](const EntryView& entry) { return entry.key.size() == 1; });
  cache.Clear();
}

TEST_P(Reentry, HookMayCallTheCache) {
  const Watchdog watchdog;
  CallBack call_back;
  Cache cache(OptionsWith("budget=512KiB clock=manual"),
              {[&](const Event& /*event*/) { call_back(); }});
  call_back.cache = &cache;
  RemoveInEveryWay(cache, [&](std::string_view key, const PutOptions& options) {
    cache.Put(key, std::string(50'000, 'v'), options);
  });
  // A put and a removal for each of 17 entries, a refusal, a hit and a miss.
  EXPECT_EQ(call_back.calls, 2 * 17 + 3);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Reentry, DeleterMayCallTheCacheEvenAsItCloses) {
  const Watchdog watchdog;
  CallBack call_back;
  {
    Cache cache = Open("budget=512KiB clock=manual");
    call_back.cache = &cache;
    RemoveInEveryWay(cache, [&](std::string_view key, const PutOptions& options) {
      cache.PutObject(key, call_back.NewObject(50'000), options);
    });
    EXPECT_EQ(call_back.calls, 18);
    EXPECT_TRUE(Sound(cache));
    cache.PutObject("last", call_back.NewObject(1));
  }
  EXPECT_EQ(call_back.calls, 19);
}

TEST_P(Reentry, LoaderListenerVisitorAndWhatTheyOwnMayCallTheCache) {
  const Watchdog watchdog;
  CallBack call_back;
  Cache cache = Open("budget=512KiB shards=1");
  call_back.cache = &cache;
  cache.GetOrLoad("key", [&] { return call_back(), "value"; });
  cache.ForEach([&](const EntryView& /*entry*/) { return call_back(), true; });
  cache.EraseIf([&](const EntryView& /*entry*/) { return call_back(), true; });
  EXPECT_EQ(call_back.calls, 3);
  {
    Claim load = cache.GetOrClaim("key");
    Claim waiter = cache.GetOrClaim("key");
    waiter.WhenReady([&, captured = call_back.OnDestruction()] { call_back(); });
    load.Fail(std::make_exception_ptr(call_back.OnDestruction()));
  }
  EXPECT_EQ(call_back.calls, 6);
}

}  // namespace
}  // namespace pannier
