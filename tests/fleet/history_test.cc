// Worker processes call their caches at random while faults befall them, and the journal of their
// calls is checked. PANNIER_HISTORY_MINUTES repeats each test for that long, and
// PANNIER_HISTORY_SEED gives the first round's order of faults.

#include <gtest/gtest.h>

#include <chrono>
#include <cstdlib>
#include <iostream>
#include <random>

#include "fleet/history_nemesis.h"
#include "fleet/real_server.h"

namespace pannier::history {
namespace {

// See caches.h.
#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
constexpr bool kCannotFork = true;
#elif defined(__has_feature)
constexpr bool kCannotFork = __has_feature(thread_sanitizer);
#else
constexpr bool kCannotFork = false;
#endif

std::ostream& operator<<(std::ostream& out, const Coverage& coverage) {
  return out << coverage.hits << " hits, " << coverage.foreign_hits << " foreign, "
             << coverage.constrained << " constrained, " << coverage.loads << " loads, "
             << coverage.swaps << " swaps, " << coverage.sums << " sums";
}

void ExpectAtLeast(const Coverage& coverage, const Coverage& least) {
  EXPECT_GE(coverage.hits, least.hits);
  EXPECT_GE(coverage.foreign_hits, least.foreign_hits);
  EXPECT_GE(coverage.constrained, least.constrained);
  EXPECT_GE(coverage.loads, least.loads);
  EXPECT_GE(coverage.swaps, least.swaps);
  EXPECT_GE(coverage.sums, least.sums);
}

void RunRounds(const std::function<std::unique_ptr<Nemesis>(uint64_t)>& make,
               const Coverage& least) {
  if (kCannotFork) GTEST_SKIP() << "the sanitizer allows no fork beside threads";
  // NOLINTBEGIN(concurrency-mt-unsafe): there is one thread yet.
  const char* const minutes = std::getenv("PANNIER_HISTORY_MINUTES");
  const char* const first_seed = std::getenv("PANNIER_HISTORY_SEED");
  // NOLINTEND(concurrency-mt-unsafe)
  const auto end = std::chrono::steady_clock::now() +
                   std::chrono::duration<double>(minutes != nullptr ? 60 * std::stod(minutes) : 0);
  uint64_t seed = first_seed != nullptr ? std::stoull(first_seed) : std::random_device()();
  do {
    SCOPED_TRACE("seed " + std::to_string(seed));
    const Verdict verdict = make(seed)->Run();
    std::cout << "seed " << seed++ << ": " << verdict.coverage << '\n' << std::flush;
    ASSERT_FALSE(verdict.violation) << *verdict.violation;
    if (!testing::Test::HasFailure()) ExpectAtLeast(verdict.coverage, least);
  } while (std::chrono::steady_clock::now() < end && !testing::Test::HasFailure());
}

// Each is a small part of what a round gives.
constexpr Coverage kLeastOnRing = {
    .hits = 5000, .foreign_hits = 2000, .constrained = 1000, .loads = 300};
constexpr Coverage kLeastWithValues = {
    .hits = 2000, .foreign_hits = 1000, .constrained = 300, .loads = 100, .swaps = 30, .sums = 10};
constexpr Coverage kLeastWithoutValues = {.hits = 1000, .constrained = 100, .loads = 300};

TEST(FleetHistory, NoReadIsStaleOnARing) { RunRounds(RingNemesis, kLeastOnRing); }

TEST(FleetHistory, NoReadIsStaleOnRedis) {
  RunRounds([](uint64_t seed) { return ServerNemesis(seed, RedisProgram(), /*values=*/true); },
            kLeastWithValues);
}

TEST(FleetHistory, NoReadIsStaleOnValkey) {
  if (ValkeyProgram().empty()) GTEST_SKIP() << "there is no valkey-server";
  RunRounds([](uint64_t seed) { return ServerNemesis(seed, ValkeyProgram(), /*values=*/true); },
            kLeastWithValues);
}

TEST(FleetHistory, NoReadIsStaleWhereTheServerHoldsNoValues) {
  RunRounds([](uint64_t seed) { return ServerNemesis(seed, RedisProgram(), /*values=*/false); },
            kLeastWithoutValues);
}

}  // namespace
}  // namespace pannier::history
