// Loaders that wait for each other across threads.

#include <array>
#include <latch>
#include <thread>

#include "engine/features.h"

namespace pannier {
namespace {

TEST(Deadlock, CircleOfLoadersIsAnErrorAndNotAHangEvenAcrossCaches) {
  const Watchdog watchdog;
  for (const size_t threads : {2, 3, 16}) {
    std::array<Cache, 2> caches = {Cache("budget=1MiB"), Cache("budget=1MiB")};
    std::latch all_loading(static_cast<ptrdiff_t>(threads));
    std::atomic<size_t> deadlocks = 0;
    InParallel(threads, [&](size_t own) {
      const size_t next = (own + 1) % threads;
      const Value value = caches[own % 2].GetOrLoad(Key(own), [&] {
        all_loading.arrive_and_wait();
        const Status status = ErrorOf([&] { caches[next % 2].GetOrLoad(Key(next), NeverCalled); });
        deadlocks += status == Status::kDeadlock ? 1 : 0;
        return "loaded";
      });
      EXPECT_EQ(value.view(), "loaded");
    });
    EXPECT_EQ(deadlocks, 1U) << threads;
  }
}

// Each loader asks only for lower keys, and threads come to wait for each other in every order.
TEST(Deadlock, WaitsWithoutACircleAreNeverTakenForOne) {
  const Watchdog watchdog;
  Cache cache("budget=1MiB");
  const std::function<void(uint64_t)> load = [&](uint64_t key) {
    cache.GetOrLoad(Key(key), [&]() -> std::optional<std::string> {
      std::this_thread::yield();
      if (key != 0) load(key / 2);
      return std::nullopt;
    });
  };
  InParallel(8, [&](size_t thread) {
    for (uint64_t i = 0; i < 500; ++i)
      EXPECT_EQ(ErrorOf([&] { load((i + thread) % 8); }), Status::kOk);
  });
}

}  // namespace
}  // namespace pannier
