// The checker itself, on histories that are written out.

#include "history/history.h"

#include <gmock/gmock.h>

#include <optional>
#include <string>

namespace pannier::history {
namespace {

using testing::HasSubstr;

constexpr uint64_t kKey = 11;
constexpr uint64_t kTag = 5;

// Value 1 is put in [10, 20], and read in [70, 80] at the time 100.
History PutAndRead() {
  return {.writes = {{.key = kKey, .value = 1, .span = {10, 20}, .tag = kTag, .tagged = 20}},
          .restores = {},
          .invalidations = {{Invalidation::kKey, kKey, {10, 20}}},
          .reads = {{.key = kKey, .value = 1, .span = {70, 80}, .time = 100}}};
}

std::string VerdictOn(const History& history) { return FindViolation(history).value_or("allowed"); }

std::string VerdictWith(const Invalidation& invalidation) {
  History history = PutAndRead();
  history.invalidations.push_back(invalidation);
  return VerdictOn(history);
}

TEST(HistoryChecker, InvalidationBetweenAPutAndAReadMakesItStale) {
  EXPECT_THAT(VerdictWith({Invalidation::kKey, kKey, {30, 40}}), HasSubstr("stale"));
  EXPECT_THAT(VerdictWith({Invalidation::kTag, kTag, {30, 40}}), HasSubstr("stale"));
  EXPECT_THAT(VerdictWith({Invalidation::kGroup, kKey % kGroups, {30, 40}}), HasSubstr("stale"));
  EXPECT_THAT(VerdictWith({Invalidation::kAll, 0, {30, 40}}), HasSubstr("stale"));
}

TEST(HistoryChecker, InvalidationThatOverlapsOrIsOfSomethingElseDoesNot) {
  EXPECT_EQ(VerdictWith({Invalidation::kKey, kKey, {15, 40}}), "allowed");
  EXPECT_EQ(VerdictWith({Invalidation::kKey, kKey, {30, 75}}), "allowed");
  EXPECT_EQ(VerdictWith({Invalidation::kKey, kKey + 1, {30, 40}}), "allowed");
  EXPECT_EQ(VerdictWith({Invalidation::kTag, kTag + 1, {30, 40}}), "allowed");
}

TEST(HistoryChecker, LongInvalidationDoesNotHideAShortOne) {
  History history = PutAndRead();
  history.invalidations.push_back({Invalidation::kKey, kKey, {30, 40}});
  history.invalidations.push_back({Invalidation::kKey, kKey, {5, 50}});
  EXPECT_THAT(VerdictOn(history), HasSubstr("stale"));
}

TEST(HistoryChecker, ReadsMayNotGoBackWhileAPutIsInProgress) {
  History history = PutAndRead();
  history.writes.push_back({.key = kKey, .value = 2, .span = {30, 90}});
  EXPECT_EQ(VerdictOn(history), "allowed");
  history.reads.push_back({.key = kKey, .value = 2, .span = {40, 50}});
  EXPECT_THAT(VerdictOn(history), HasSubstr("stale"));
}

TEST(HistoryChecker, RestoreBringsAValueBackUntilTheNextInvalidation) {
  History history = PutAndRead();
  history.invalidations.push_back({Invalidation::kKey, kKey, {30, 31}});
  history.restores.push_back({1, {40, 41}});
  EXPECT_EQ(VerdictOn(history), "allowed");
  history.invalidations.push_back({Invalidation::kAll, 0, {50, 51}});
  EXPECT_THAT(VerdictOn(history), HasSubstr("stale"));
}

TEST(HistoryChecker, ValueMustBeOneThatWasWrittenForTheKey) {
  History history = PutAndRead();
  history.reads.front().key = kKey + 1;
  EXPECT_THAT(VerdictOn(history), HasSubstr("that of key 11"));
  history.reads.front().value = 2;
  EXPECT_THAT(VerdictOn(history), HasSubstr("no accepted put"));
}

TEST(HistoryChecker, ExpiredValueIsAllowedOnlyWithinItsGrace) {
  History history = PutAndRead();
  history.writes.front().expiry = 100;
  EXPECT_THAT(VerdictOn(history), HasSubstr("expired"));
  history.reads.front().grace = 1;
  EXPECT_EQ(VerdictOn(history), "allowed");
}

TEST(HistoryChecker, TwoSwapsOfOneValueAreALostUpdate) {
  History history = PutAndRead();
  history.reads.front().swapped = true;
  EXPECT_EQ(VerdictOn(history), "allowed");
  history.reads.push_back(history.reads.front());
  EXPECT_THAT(VerdictOn(history), HasSubstr("twice"));
}

}  // namespace
}  // namespace pannier::history
