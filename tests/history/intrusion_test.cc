// Races too narrow for chance: another thread's call comes in at each delicate point in turn.

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstddef>
#include <functional>
#include <future>
#include <optional>

#include "engine/engine.h"
#include "engine/features.h"
#include "engine/support/interleave.h"

namespace pannier {
namespace {

// Beyond this, the intruder is taken to be waiting for the thread that it interrupts.
constexpr std::chrono::milliseconds kPatience{20};

thread_local std::function<void()> at_each_point;

class Intrusions : public EveryPolicy {
 protected:
  void SetUp() override {
    if (!kCanInterleave) GTEST_SKIP() << "only a build with assertions has the points";
  }

  // Whether the call has a point that is yet to be tried. Each turn of the loop tries one.
  bool more() const { return more_; }

  // Runs `intruder` on another thread: at the call's next untried point, or else after the call.
  void Interrupt(const std::function<void()>& call, const std::function<void()>& intruder) {
    std::future<void> intrusion;
    size_t passed = 0;
    at_each_point = [&] {
      if (passed++ != point_) return;
      intrusion = std::async(std::launch::async, intruder);
      intrusion.wait_for(kPatience);
    };
    this_threads_interleaver = [] { at_each_point(); };
    call();
    this_threads_interleaver = nullptr;
    at_each_point = nullptr;
    EXPECT_NE(passed, 0U);
    ++point_;
    more_ = intrusion.valid();
    more_ ? intrusion.get() : intruder();
  }

 private:
  size_t point_ = 0;
  bool more_ = true;
};

INSTANTIATE_TEST_SUITE_P(, Intrusions, testing::ValuesIn(EveryPolicySettings()), NameOfSettings);

TEST(Statistics, HoldUpNoWriterWhileTheyWaitForAnother) {
  Cache cache("budget=1MiB");
  cache.Put("first", "value");
  ThreadStates& threads = Engine::Of(cache).memory.threads;
  std::promise<void> go;
  std::promise<void> has_state;
  auto writer = std::async(std::launch::async, [&] {
    cache.Put("second", "value");
    has_state.set_value();
    go.get_future().wait();
    return cache.Put("third", "value");
  });
  has_state.get_future().wait();

  // As if this thread had been descheduled in the middle of a put.
  Mutex& mutex = threads.Own()->mutex;
  mutex.Lock();
  auto stats = std::async(std::launch::async, [&] { return cache.GetStats(); });
  EXPECT_EQ(stats.wait_for(kPatience), std::future_status::timeout);
  go.set_value();
  EXPECT_EQ(writer.wait_for(30s), std::future_status::ready);
  mutex.Unlock();
  EXPECT_EQ(writer.get(), Status::kOk);
  EXPECT_EQ(stats.get().entries, 3U);
}

TEST_P(Intrusions, LoadThatEndsWhileItsTagIsErasedLeavesNoValue) {
  while (more()) {
    Cache cache = Open("budget=256KiB");
    Claim claim = cache.GetOrClaim("key");
    Interrupt([&] { cache.EraseTag("tag"); }, [&] { claim.Complete("old", {.tags = {"tag"}}); });
    EXPECT_FALSE(cache.Get("key"));
  }
}

TEST_P(Intrusions, FailingLoadGivesNoStaleValueToOneWhoCameAfterItsTagWasErased) {
  while (more()) {
    Cache cache = Open("budget=256KiB clock=manual stale_if_error=1h");
    cache.Put("key", "stale", {.ttl = 1s, .tags = {"tag"}});
    cache.AdvanceClock(2s);
    Claim loader = cache.GetOrClaim("key");
    std::optional<Claim> late;
    Interrupt([&] { loader.Fail(nullptr); },
              [&] {
                cache.EraseTag("tag");
                late = cache.GetOrClaim("key");
              });
    Claim& claim = late.value();
    if (claim.role() == Role::kWait) ErrorOf([&] { claim.Wait(); });
    EXPECT_FALSE(claim.value());
  }
}

TEST_P(Intrusions, ValueThatIsErasedDuringAGetStaysWholeAndIsThenFreed) {
  const std::string value = Noise(1, 1000);
  while (more()) {
    Cache cache = Open("budget=256KiB");
    cache.Put("key", value);
    Interrupt(
        [&] {
          const Value got = cache.Get("key");
          EXPECT_TRUE(!got || got.view() == value);
        },
        [&] { cache.Clear(); });
    EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
    EXPECT_TRUE(Sound(cache));
  }
}

// The audit checks that no empty slot has a state.
TEST_P(Intrusions, HitLeavesNoStateBehindForAnEntryThatIsErasedMeanwhile) {
  while (more()) {
    Cache cache = Open("budget=256KiB");
    cache.Put("stays", "value");
    cache.Put("key", "value");
    Interrupt([&] { cache.Get("key"); }, [&] { cache.Erase("key"); });
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_P(Intrusions, HitFindsItsKeyThoughTheIndexGrowsMeanwhile) {
  while (more()) {
    Cache cache = Open("budget=512KiB");
    cache.Put("key", "value");
    Interrupt([&] { EXPECT_EQ(cache.Get("key").view(), "value"); },
              [&] {
                for (uint64_t key = 0; key < 1000; ++key) cache.Put(Key(key), "");
              });
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_P(Intrusions, ChildOfAForkDoesNotWaitForItsParentsReader) {
  while (more()) {
    Cache cache = Open("budget=256KiB");
    cache.Put("key", "value");
    int status = -1;
    Interrupt([&] { cache.Get("key"); },
              [&] {
                const pid_t child = fork();
                if (child != 0) return static_cast<void>(waitpid(child, &status, 0));
                const Watchdog watchdog;
                cache.Clear();
                _exit(cache.GetStats().entries == 0 ? 0 : 1);
              });
    ASSERT_EQ(status, 0);
  }
}

}  // namespace
}  // namespace pannier
