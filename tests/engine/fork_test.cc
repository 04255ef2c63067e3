// Living in someone else's process: forks, and threads and caches that come and go.

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <latch>
#include <thread>

#include "engine/allocation_probe.h"
#include "engine/engine.h"
#include "engine/features.h"
#include "format/scratch_folder.h"
#include "format/trace_reader.h"

// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" [[gnu::weak]] size_t __sanitizer_get_current_allocated_bytes();

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Forks);

// A sanitizer's runtime may leave its own locks held in a child, and lets that start no thread.
bool Sanitized() { return __sanitizer_get_current_allocated_bytes != nullptr; }

// Fails the test unless the expectations of `work` hold in a forked child.
void InChild(const std::function<void()>& work) {
  std::fflush(nullptr);
  const pid_t child = fork();
  ASSERT_NE(child, -1);
  if (child == 0) {
    const Watchdog watchdog;
    work();
    std::fflush(nullptr);
    _exit(testing::Test::HasFailure() ? 1 : 0);
  }
  int status = 0;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
}

void WriteAndLoad(Cache& cache, uint64_t step) {
  const std::string key = Key(step % 64);
  cache.Put(key, Key(step % 64, 20'000), {.ttl = 1h, .tags = {Key(step % 5)}});
  cache.EraseTag(Key(step % 7));
  const Value value = cache.GetOrLoad(key, [&] { return Key(step % 64, 20'000); });
  EXPECT_TRUE(value.view() == Key(step % 64, 20'000));
}

// How many events of a trace have this key. The trace must be whole.
uint64_t EventsOf(const std::string& path, std::string_view key) {
  TraceReader reader{BlockReader(path)};
  uint64_t events = 0;
  while (const TraceEvent* event = reader.Next()) events += event->key == key ? 1 : 0;
  EXPECT_FALSE(reader.totals().cut_off);
  EXPECT_EQ(reader.totals().dropped, 0U);
  return events;
}

TEST_P(Forks, ChildGoesOnThoughOtherThreadsWereWritingLoadingAndRecording) {
  const ScratchFolder folder;
  Cache cache = Open("budget=1MiB trace.keys=true trace=" + folder / "parent");
  for (int round = 0; round < 2; ++round) {
    std::latch busy(2);
    const auto work = [&](const std::stop_token& stop) {
      for (uint64_t step = 0; !stop.stop_requested(); ++step) {
        WriteAndLoad(cache, step);
        if (step == 10) busy.count_down();
      }
    };
    std::vector<std::jthread> threads;
    while (threads.size() < 2) threads.emplace_back(work);
    busy.wait();
    if (Sanitized()) threads.clear();
    InChild([&] {
      cache.Put("child", "value");
      if (!Sanitized()) cache.StartTrace({.path = folder / "child", .keys = true});
      for (uint64_t step = 0; step < 64; ++step) WriteAndLoad(cache, step);
      cache.Get("child");
      cache.Clear();
      EXPECT_EQ(cache.GetStats().entries, 0U);
      const Cache closing = std::move(cache);
    });
    cache.Get("parent");
    EXPECT_TRUE(Sanitized() || EventsOf(folder / "child", "child") == 1);
  }
  EXPECT_TRUE(Sound(cache));
  cache.StopTrace();
  EXPECT_EQ(EventsOf(folder / "parent", "parent"), 2U);
  EXPECT_EQ(EventsOf(folder / "parent", "child"), 0U);
}

TEST_P(Forks, ChildWaitsForNoLoadThatItsParentBegan) {
  Cache cache = Open("budget=1MiB");
  cache.Put("pinned", "value");
  const Value pin = cache.Get("pinned");
  std::latch parked(1);
  std::latch resume(1);
  const std::jthread loader([&] {
    const Claim erased = cache.GetOrClaim("erased");
    cache.GetOrLoad("key", [&] {
      parked.count_down();
      resume.wait();
      return "parent's";
    });
  });
  parked.wait();
  Claim waiter = cache.GetOrClaim("key");
  Claim erased_waiter = cache.GetOrClaim("erased");
  cache.Erase("erased");
  Claim own = cache.GetOrClaim("own");
  InChild([&] {
    EXPECT_EQ(cache.GetOrLoad("key", [] { return "child's"; }).view(), "child's");
    EXPECT_EQ(Collect(waiter), "child's");
    EXPECT_EQ(Collect(erased_waiter), "(its turn)");
    own.Complete("own");
    EXPECT_EQ(own.value().view(), "own");
    cache.Clear();
    EXPECT_EQ(pin.view(), "value");
    EXPECT_TRUE(Sound(cache));
  });
  resume.count_down();
  EXPECT_TRUE(waiter.Wait());
  EXPECT_EQ(waiter.value().view(), "parent's");
}

TEST(Fork, ChildGetsAMaintenanceThreadOfItsOwnWithItsFirstPut) {
  if (Sanitized()) GTEST_SKIP() << "the child cannot start a thread";
  std::latch expired(1);
  Cache cache("budget=1MiB clock=manual ttl=1s maintenance=1ms",
              {[&](const Event& /*event*/) { expired.count_down(); }, Event::kRemoval});
  InChild([&] { const Cache closing = std::move(cache); });
  InChild([&] {
    cache.Put("key", "value");
    cache.AdvanceClock(1s);
    expired.wait();
    const Cache closing = std::move(cache);
  });
}

TEST(Fork, ThousandCachesServeSideBySideAndInAChild) {
  // Each trace takes a thread and a descriptor.
  constexpr uint64_t kRecorded = 20;
  const ScratchFolder folder;
  std::vector<Cache> caches;
  const std::vector<std::string> policies = EveryPolicySettings();
  for (uint64_t number = 0; number < 1000; ++number) {
    Options options =
        Options::Parse("budget=256KiB trace.keys=true " + policies[number % policies.size()]);
    options.trace.path = number < kRecorded ? folder / Key(number) : "";
    caches.emplace_back(options).Put("number", Key(number));
  }
  const auto check = [&] {
    for (size_t at = 0; at < caches.size(); ++at)
      ASSERT_EQ(caches[at].Get("number").view(), Key(at));
  };
  std::thread(check).join();
  InChild(check);
  caches.clear();
  for (uint64_t number = 0; number < kRecorded; ++number) {
    EXPECT_EQ(EventsOf(folder / Key(number), "number"), 2U);
  }
}

TEST(ThreadLife, ShortThreadsLeaveNothingInACacheOrItsTrace) {
  constexpr uint64_t kThreads = 10'000;
  const ScratchFolder folder;
  Cache cache("budget=1MiB trace.keys=true trace=" + folder / "t");
  std::vector<Cache> others;
  for (const std::string& policy : EveryPolicySettings())
    others.emplace_back("budget=1MiB " + policy);
  const auto work = [&] {
    cache.Get("key");
    for (Cache& other : others) Request(other, 0, 100);
  };
  const int64_t before = HeapInUse();
  for (uint64_t i = 0; i < kThreads; ++i) std::thread(work).join();
  for (Cache& other : others) {
    EXPECT_EQ(other.GetStats().hits, kThreads - 1);
    EXPECT_EQ(Engine::Of(other).memory.threads.size(), 1U);
  }
  // A track for each would take 160 MB.
  EXPECT_LT(HeapInUse() - before, 2 << 20);
  cache.StopTrace();
  EXPECT_EQ(EventsOf(folder / "t", "key"), kThreads);
}

TEST_P(Forks, OneThreadsManyPinsAreRecordedAndServeAChild) {
  constexpr size_t kPins = 100'000;
  const ScratchFolder folder;
  Cache cache = Open("budget=1MiB trace.keys=true trace=" + folder / "t");
  cache.Put("key", "value");
  std::vector<Value> pins(kPins);
  for (Value& pin : pins) pin = cache.Get("key");
  cache.Clear();
  const auto release = [&] {
    EXPECT_EQ(std::ranges::count(pins, "value", &Value::view), kPins);
    pins.clear();
    EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
  };
  InChild(release);
  release();
  cache.StopTrace();
  EXPECT_EQ(EventsOf(folder / "t", "key"), 1 + kPins);
}

TEST_P(Forks, PinsAndClaimsOutliveTheThreadsThatTookThem) {
  Cache cache = Open("budget=1MiB");
  std::vector<Claim> claims;
  std::vector<Value> pins;
  for (uint64_t key = 0; key < 20; ++key) {
    std::thread([&] {
      if (key != 0) claims.back().Complete(Key(key - 1));
      if (key != 0) pins.push_back(cache.Get(Key(key - 1)));
      claims.push_back(cache.GetOrClaim(Key(key)));
    }).join();
  }
  cache.Clear();
  for (size_t key = 0; key < pins.size(); ++key) EXPECT_EQ(pins[key].view(), Key(key));
  claims.clear();
  pins.clear();
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
}

}  // namespace
}  // namespace pannier
