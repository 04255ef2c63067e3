// Every feature at once, from more threads than there are cores.

#include "history/round.h"

#include <gtest/gtest.h>

#include <chrono>
#include <cstdlib>
#include <iostream>
#include <random>

#include "engine/every_policy.h"

namespace pannier::history {
namespace {

PANNIER_TEST_EVERY_POLICY(Histories);

TEST_P(Histories, NoCallReturnsAStaleTornOrForeignValue) {
  uint64_t seed = 0;
  for (const char letter : GetParam()) seed += letter;
  Counts counts;
  for (const Shape shape : kShapes) {
    PlayRound(PlanFor(shape, GetParam(), ++seed, 3000), counts);
  }
  for (const char* name : {"values checked", "evictions", "refusals", "EraseTag", "SetBudget"}) {
    EXPECT_GT(counts[name], 0U) << name;
  }
}

// On one machine, a seed repeats a round's settings and kinds of call.
TEST(Soak, NoCallReturnsAStaleTornOrForeignValue) {
  // NOLINTBEGIN(concurrency-mt-unsafe): there is one thread yet.
  const char* const minutes = std::getenv("PANNIER_HISTORY_MINUTES");
  const char* const only_seed = std::getenv("PANNIER_HISTORY_SEED");
  // NOLINTEND(concurrency-mt-unsafe)
  if (minutes == nullptr) GTEST_SKIP() << "scripts/history runs this";
  const auto end =
      std::chrono::steady_clock::now() + std::chrono::duration<double>(60 * std::stod(minutes));
  std::vector<std::string> policies = EveryPolicySettings();
  // Working sets have the most steps to interleave.
  policies.insert(policies.end(), {"policy=static", "policy=static static.fallback=lru"});
  Counts counts;
  while (std::chrono::steady_clock::now() < end && !HasFailure()) {
    const uint64_t seed = only_seed != nullptr ? std::stoull(only_seed) : std::random_device()();
    const Shape shape = kShapes[seed / policies.size() % kShapes.size()];
    const Plan plan = PlanFor(shape, policies[seed % policies.size()], seed,
                              shape == Shape::kLarge ? 60'000 : 30'000);
    std::cout << plan.settings << '\n' << std::flush;
    PlayRound(plan, counts);
  }
  for (const auto& [name, count] : counts) std::cout << count << '\t' << name << '\n';
}

}  // namespace
}  // namespace pannier::history
