// Random walks under every policy. PANNIER_MODEL_SEEDS=17 replays one seed and prints every step,
// and PANNIER_MODEL_SEEDS=100-5000 runs those.

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

#include "format/scratch_folder.h"
#include "model/walk.h"
#include "policy/table.h"

namespace pannier::model {
namespace {

// By default the walks go on until they have come upon every outcome, within these numbers.
constexpr uint64_t kLeastSeeds = 4;
constexpr uint64_t kMostSeeds = 100;

std::vector<std::string> OutcomesUnder(const std::string& policy) {
  std::vector<std::string> outcomes = {
      // Entries.
      "evicted", "expired", "replaced", "erased", "swapped", "compressed", "restored",
      "miss on an entry that is still there", "idle time restarted", "budget too small",
      // Pins and reservations.
      "pinned after leaving", "pinned across closing", "budget kept up by pins", "committed",
      "committed with an erased tag", "reservation after closing",
      // Loads.
      "load stored", "load lost", "load refused", "load found nothing", "load failed",
      "revalidating", "stale while another loads", "stale after a failure", "stale value renewed",
      "listener called", "claim after closing", "waiter served", "waiter's turn to load"};
  for (const Status status : {Status::kOk, Status::kKeyTooLarge, Status::kValueTooLarge,
                              Status::kBadCost, Status::kPinned, Status::kBadTags, Status::kExpired,
                              Status::kConflict, Status::kTimedOut, Status::kDeadlock}) {
    outcomes.emplace_back(Describe(status));
  }
  for (const Status status : {Status::kLoadFailed, Status::kLoadCancelled}) {
    outcomes.push_back(std::string("waiter told: ") + Describe(status));
  }
  if (policy == "static") {
    outcomes.insert(outcomes.end(), {"members filled", "leavers evicted", "prefetched"});
  }
  if (policy == "static" || policy == "partitioned") {
    outcomes.emplace_back(Describe(Status::kNotAdmitted));
  }
  return outcomes;
}

class Model : public testing::TestWithParam<std::string> {
 protected:
  testing::AssertionResult Walks(uint64_t seed, Journal& journal) const {
    // A crash then names its seed too.
    std::cout << "seed " << seed << '\n' << std::flush;
    Walk walk(GetParam(), seed, folder_.path(), journal);
    std::string failure;
    try {
      walk.Run();
      return testing::AssertionSuccess();
    } catch (const Mismatch& mismatch) {
      failure = mismatch.rule;
    } catch (const std::exception& error) {
      failure = error.what();
    }
    return testing::AssertionFailure()
           << "\nBroken: " << failure << "\nSettings: " << walk.settings()
           << "\nReplay with PANNIER_MODEL_SEEDS=" << seed << ". The last steps:\n"
           << journal.LastLines();
  }

 private:
  ScratchFolder folder_;
};

TEST_P(Model, CacheAgreesWithItAtEveryStep) {
  const char* const seeds = std::getenv("PANNIER_MODEL_SEEDS");
  const std::string range = seeds != nullptr ? seeds : "";
  const size_t dash = range.find('-');
  Journal journal(!range.empty() && dash == std::string::npos ? &std::cout : nullptr);
  if (range.empty()) {
    std::vector<std::string> missing = OutcomesUnder(GetParam());
    for (uint64_t seed = 1; seed <= (missing.empty() ? kLeastSeeds : kMostSeeds); ++seed) {
      ASSERT_TRUE(Walks(seed, journal));
      std::erase_if(missing, [&](const std::string& one) { return journal.Times(one) != 0; });
    }
    EXPECT_EQ(missing, std::vector<std::string>());
  } else {
    const uint64_t last = std::stoull(range.substr(dash + 1));
    for (uint64_t seed = std::stoull(range); seed <= last; ++seed)
      EXPECT_TRUE(Walks(seed, journal));
  }
  std::cout << journal.Times("step") << " steps\n";
}

// What walks have found.

TEST_P(Model, LeastBudgetThatIsAcceptedHasRoomForASmallValue) {
  const std::string fallback = GetParam() == "static" ? " static.fallback=lru-k" : "";
  Cache cache("budget=256KiB shards=8 seed=1 ttl=1h policy=" + GetParam() + fallback);
  const uint64_t least = 2 * cache.GetStats().bytes;
  EXPECT_THROW(cache.SetBudget(least - 1), std::invalid_argument);
  for (const uint64_t budget : {cache.options().budget, least}) {
    ASSERT_EQ(cache.SetBudget(budget), Status::kOk);
    for (size_t key = 0; key < 2000; ++key) {
      ASSERT_EQ(cache.Put(std::to_string(key), std::string(key % 500, 'v')), Status::kOk) << key;
    }
  }
}

TEST(ModelFinding, HookHearsOfAPutBeforeItsRemoval) {
  std::vector<Event::Kind> kinds;
  Cache cache("budget=64KiB", {[&](const Event& event) { kinds.push_back(event.kind); }});
  Reservation reservation = cache.Reserve("key", 0, {.tags = {"tag"}});
  cache.EraseTag("tag");
  ASSERT_EQ(reservation.Commit(), Status::kOk);
  cache.Maintain();
  EXPECT_EQ(kinds, std::vector({Event::kPut, Event::kRemoval}));
}

std::vector<std::string> PolicyNames() {
  std::vector<std::string> names;
  for (const PolicyKind* kind : AllPolicies()) names.emplace_back(kind->name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(, Model, testing::ValuesIn(PolicyNames()), [](const auto& test) {
  std::string name = test.param;
  std::ranges::replace(name, '-', '_');
  return name;
});

}  // namespace
}  // namespace pannier::model
