#include "fleet/history_check.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

namespace pannier::history {
namespace {

using testing::HasSubstr;

// Calls that follow one another, all on one key. A tick of the clock passes with each.
class FleetHistoryCheck : public testing::Test {
 protected:
  uint64_t Add(Call::Kind kind, uint64_t cache, uint64_t found = 0) {
    const Ticket begin = 2 * calls_.size() + 1;
    calls_.push_back({.kind = kind,
                      .outcome = Call::kDone,
                      .cache = cache,
                      .found = found,
                      .time = calls_.size(),
                      .begin = begin,
                      .end = begin + 1});
    return calls_.size();
  }

  // Of a value that has been settled.
  uint64_t PutAndErase() {
    const uint64_t value = Add(Call::kPut, a_);
    Add(Call::kSync, a_);
    Add(Call::kErase, a_);
    return value;
  }

  std::string Violation(Terms terms = {.has_server = true}) const {
    return Judge(calls_, terms).violation.value_or("");
  }

  std::vector<Call> calls_;
  const uint64_t a_ = Add(Call::kOpen, 0);
  const uint64_t b_ = Add(Call::kOpen, 0);
};

TEST_F(FleetHistoryCheck, RingNeedsNoSync) {
  Add(Call::kGet, b_, PutAndErase());
  EXPECT_THAT(Violation({}), HasSubstr("it is stale"));
}

TEST_F(FleetHistoryCheck, ServerNeedsASyncOnBothSidesInTurn) {
  const uint64_t value = PutAndErase();
  Add(Call::kSync, b_);
  Add(Call::kSync, a_);
  Add(Call::kGet, b_, value);
  EXPECT_EQ(Violation(), "");
  Add(Call::kSync, b_);
  Add(Call::kGet, b_, value);
  EXPECT_THAT(Violation(), HasSubstr("a settled write binds every cache"));
}

TEST_F(FleetHistoryCheck, EraseThatWasKilledBindsNobody) {
  const uint64_t value = PutAndErase();
  calls_.back().end = 0;
  Add(Call::kGet, b_, value);
  EXPECT_EQ(Violation({}), "");
}

TEST_F(FleetHistoryCheck, OwnWritesNeedNoSync) {
  Add(Call::kGet, a_, PutAndErase());
  EXPECT_THAT(Violation(), HasSubstr("a cache sees its own writes"));
}

TEST_F(FleetHistoryCheck, WritesOfOneCacheNeedNoSyncBetweenThem) {
  const uint64_t value = Add(Call::kPut, a_);
  Add(Call::kErase, a_);
  Add(Call::kSync, a_);
  Add(Call::kGetFromServer, b_, value);
  EXPECT_THAT(Violation(), HasSubstr("keep their order"));
}

TEST_F(FleetHistoryCheck, PutIsSettledOnceAnUnrelatedCacheHasSeenIt) {
  const uint64_t old = Add(Call::kLoad, b_);
  const uint64_t value = Add(Call::kPut, a_);
  Add(Call::kGet, Add(Call::kOpen, a_), value);
  Add(Call::kGetFromServer, b_, old);
  EXPECT_EQ(Violation(), "");
  Add(Call::kGet, b_, value);
  Add(Call::kGetFromServer, b_, old);
  EXPECT_THAT(Violation(), HasSubstr("it is stale"));
}

TEST_F(FleetHistoryCheck, ForkAndMaxStaleStandInForASync) {
  const uint64_t value = PutAndErase();
  Add(Call::kSync, a_);
  for (int i = 0; i < 3; ++i) Add(Call::kGet, b_, value);
  EXPECT_EQ(Violation(), "");
  EXPECT_THAT(Violation({.has_server = true, .max_stale = 1}), HasSubstr("max_stale"));
  Add(Call::kGet, Add(Call::kOpen, b_), value);
  EXPECT_THAT(Violation(), HasSubstr("a fork catches up"));
}

TEST_F(FleetHistoryCheck, CounterGivesNoSumTwiceUntilItMayBeLost) {
  for (const uint64_t sum : {1, 2, 2}) Add(Call::kIncrement, a_, sum);
  EXPECT_THAT(Violation(), HasSubstr("counts each increment once"));
  EXPECT_EQ(Violation({.has_server = true, .first_loss = calls_.back().begin}), "");
}

}  // namespace
}  // namespace pannier::history
