#include "history/round.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <initializer_list>
#include <thread>

#include "base/random.h"
#include "engine/engine.h"
#include "engine/every_policy.h"
#include "history/client.h"

namespace pannier::history {
namespace {

constexpr size_t kLeastThreads = 6;

template <typename Item>
Item OneOf(Random& random, std::initializer_list<Item> items) {
  return items.begin()[random.Below(items.size())];
}

std::string AnyFeatures(Random& random) {
  std::string settings;
  for (const char* feature : {" compression=lz4", " clock=manual", " idle=2s", " maintenance=2ms",
                              " stale_while_revalidate=50ms", " stale_if_error=100ms"}) {
    if (random.Below(2) == 0) settings += feature;
  }
  settings += OneOf(random, {" objective=hits", " objective=bytes", " objective=cost"});
  return settings + OneOf(random, {" static.period=1h", " static.period=100ms"});
}

thread_local Client* this_threads_client = nullptr;

// Counts events, and now and then calls the cache.
struct Listener {
  void operator()(const Event& event) {
    if (event.kind == Event::kPut) puts.fetch_add(1, std::memory_order_relaxed);
    if (event.kind == Event::kRemoval) removals.fetch_add(1, std::memory_order_relaxed);
    if (this_threads_client != nullptr) this_threads_client->CallFromHook();
  }

  std::atomic<uint64_t> puts = 0;
  std::atomic<uint64_t> removals = 0;
};

// With the clients at rest.
void CheckAccounts(Cache& cache, const Listener* listener, Counts& counts) {
  const Stats stats = cache.GetStats();
  counts["evictions"] += stats.evictions;
  counts["expirations"] += stats.expirations;
  counts["refusals"] += stats.refusals;
  counts["trace events"] += stats.trace_events;
  EXPECT_TRUE(Sound(cache));
  // The cache's own thread may be between a removal and its event.
  if (listener == nullptr || cache.options().maintenance.count() != 0) return;
  EXPECT_EQ(listener->puts, stats.puts);
  EXPECT_EQ(listener->removals, stats.puts - stats.entries);
}

}  // namespace

Plan PlanFor(Shape shape, const std::string& policy, uint64_t seed, uint64_t calls) {
  Random random(Mix(seed));
  Plan plan = {.seed = seed,
               .settings = policy + AnyFeatures(random) + " seed=" + std::to_string(seed),
               .threads = std::max<size_t>(kLeastThreads, std::thread::hardware_concurrency()) + 1 +
                          random.Below(kLeastThreads),
               .typical_size = OneOf<size_t>(random, {20, 200, 1000}),
               .points_for_each_delay = OneOf<uint64_t>(random, {30, 200, 2000})};
  plan.calls = calls / plan.threads;
  switch (shape) {
    case Shape::kHotKeys:
      plan.keys = OneOf<uint64_t>(random, {1, 4, 16});
      plan.settings += " budget=2MiB";
      break;
    case Shape::kCrowded:
      plan.keys = 600;
      plan.typical_size = 1000;
      plan.settings += OneOf(random, {" budget=128KiB shards=1", " budget=320KiB shards=4"});
      break;
    case Shape::kColliding:
      plan.keys = 100;
      plan.hash_mask = random();  // About four bits are left of it.
      for (int halving = 0; halving < 3; ++halving) plan.hash_mask &= random();
      plan.settings += " budget=1MiB";
      break;
    case Shape::kLarge:
      plan.keys = 20'000;
      plan.typical_size = OneOf<size_t>(random, {50, 2000, 8000});
      plan.settings += OneOf(random, {" budget=32MiB shards=1", " budget=32MiB shards=8"});
      break;
    case Shape::kSparse:
      plan.keys = 1000;
      plan.typical_size = 5000;
      plan.scattered = 2000 / plan.threads;
      plan.settings += " budget=32MiB shards=4 compression=none";
  }
  return plan;
}

void PlayRound(const Plan& plan, Counts& counts) {
  SCOPED_TRACE(plan.settings + ", with " + std::to_string(plan.keys) + " keys");
  Listener listener;
  const bool listens = plan.seed % 3 == 0;
  Scene scene = {.plan = plan};
  Cache& cache = scene.cache.emplace(Engine::Open(
      Options::Parse(plan.settings), listens ? Hook{std::ref(listener)} : Hook(), plan.hash_mask));

  std::deque<Client> clients;
  while (clients.size() < plan.threads) clients.emplace_back(scene, clients.size());
  InParallel(plan.threads, [&](size_t thread) {
    this_threads_client = &clients[thread];
    clients[thread].Run();
  });
  CheckAccounts(cache, listens ? &listener : nullptr, counts);
  scene.cache.reset();

  History history;
  for (Client& client : clients) {
    client.ReleasePins();
    client.CheckTrace();
    history.Append(client.history());
    for (const auto& [name, count] : client.counts()) counts[name] += count;
  }
  EXPECT_EQ(FindViolation(history), std::nullopt);
  EXPECT_EQ(scene.live_objects, 0);
  ++counts["rounds"];
}

}  // namespace pannier::history
