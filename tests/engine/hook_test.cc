// What a hook is told, and that all of the user's code may call back into the cache.

#include <algorithm>
#include <array>
#include <cmath>
#include <future>
#include <latch>
#include <memory>
#include <optional>
#include <thread>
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

TEST_P(Hooks, LoadTellsOfWhatItDidBeforeItReturns) {
  std::vector<Event::Kind> kinds;
  Cache cache(OptionsWith("budget=1MiB clock=manual ttl=1s stale_if_error=1h"),
              {[&](const Event& event) {
                EXPECT_EQ(event.key, "key");
                kinds.push_back(event.kind);
              }});
  cache.GetOrLoad("key", [] { return "old"; });
  cache.AdvanceClock(1s);
  cache.GetOrClaim("key").Complete("new");
  cache.AdvanceClock(1s);
  cache.GetOrClaim("key").Complete("refused", {.cost = -1});
  EXPECT_EQ(kinds, (std::vector{Event::kMiss, Event::kPut, Event::kMiss, Event::kRemoval,
                                Event::kPut, Event::kMiss, Event::kRemoval, Event::kRefusal}));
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
  int deletions = 0;  // With those that a call back itself brings about.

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
    return {this, size, [](void* pointer, void* /*context*/) {
              CallBack& self = *static_cast<CallBack*>(pointer);
              ++self.deletions;
              self();
            }};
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
    EXPECT_EQ(call_back.deletions, 18);
    EXPECT_TRUE(Sound(cache));
    cache.PutObject("last", call_back.NewObject(1));
  }
  EXPECT_EQ(call_back.deletions, 19);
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

// Or a hook that asked for another key, whose loader waits for this one, would never return.
TEST_P(Reentry, LoadHasEndedBeforeItsHookOrDeleterRuns) {
  const std::vector<std::function<void(Claim&)>> endings = {
      [](Claim& load) { load.Complete("new"); },
      [](Claim& load) { load.Complete("refused", {.cost = -1}); },
      [](Claim& load) { load.Complete(Object{.size = 1}); },
      [](Claim& load) { load.Complete(std::nullopt); }, [](Claim& load) { load.Fail(nullptr); }};
  for (const auto& end : endings) {
    for (const bool erased : {false, true}) {
      bool ending = false;
      std::function<void()> call = [&] { EXPECT_FALSE(ending); };
      Cache cache(OptionsWith("budget=1MiB clock=manual ttl=1s stale_while_revalidate=1h"),
                  {[&](const Event& /*event*/) { call(); }});
      cache.PutObject("key", {&call, 1, [](void* function, void* /*context*/) {
                                (*static_cast<std::function<void()>*>(function))();
                              }});
      cache.AdvanceClock(1s);
      Claim load = cache.GetOrClaim("key");
      cache.AdvanceClock(1h);
      cache.GetOrClaim("key").WhenReady([&] { ending = false; });
      if (erased) cache.Clear();
      ending = true;
      end(load);
      EXPECT_FALSE(ending);
    }
  }
}

TEST(Closing, WaitsForAClaimOrReservationThatIsInTheHookOnAnotherThread) {
  const Watchdog watchdog;
  for (const bool reserving : {false, true}) {
    std::latch entered(1);
    std::promise<void> closed;
    const auto hook = [&, closing = closed.get_future().share()](const Event& /*event*/) {
      entered.count_down();
      EXPECT_EQ(closing.wait_for(20ms), std::future_status::timeout);
    };
    std::optional<Cache> cache(std::in_place, "budget=1MiB", Hook{hook, Event::kPut});
    Claim load = cache->GetOrClaim("key");
    Reservation room = cache->Reserve("other", 0);
    const std::jthread ender([&] { reserving ? room.Commit() : load.Complete("value"); });
    entered.wait();
    cache.reset();
    closed.set_value();
  }
}

TEST(Closing, FromTheHookOfAClaimOrReservationWaitsForNothing) {
  const Watchdog watchdog;
  for (const bool reserving : {false, true}) {
    std::optional<Cache> cache;
    cache.emplace("budget=1MiB", Hook{[&](const Event& /*event*/) { cache.reset(); }, Event::kPut});
    Claim load = cache->GetOrClaim("key");
    Reservation room = cache->Reserve("other", 0);
    EXPECT_EQ(reserving ? room.Commit() : load.Complete("value"), Status::kOk);
    EXPECT_FALSE(cache.has_value());
  }
}

// As where a hook holds the last reference to its cache.
TEST(Closing, FromAHookOnTheMaintenanceThreadEndsThatThread) {
  const Watchdog watchdog;
  std::latch ready(1);
  std::promise<void> hook_destroyed;
  const std::future<void> destroyed = hook_destroyed.get_future();
  std::optional<Cache> cache;
  cache.emplace("budget=1MiB clock=manual ttl=1s maintenance=1ms",
                Hook{[&, owned = std::make_shared<std::promise<void>>(std::move(hook_destroyed))](
                         const Event& /*event*/) {
                       ready.wait();
                       cache.reset();
                     },
                     Event::kRemoval});
  cache->Put("key", "value");
  cache->AdvanceClock(1s);
  ready.count_down();
  destroyed.wait();
  EXPECT_FALSE(cache.has_value());
}

}  // namespace
}  // namespace pannier
