// Conditional puts, reservations, and the limit on a value's size.

#include <algorithm>
#include <optional>
#include <thread>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Conditions);
PANNIER_TEST_EVERY_POLICY(Reserving);
PANNIER_TEST_EVERY_POLICY(SizeLimit);

TEST_P(Conditions, PutIfAbsentLeavesAValueButNotOneThatIsDead) {
  Cache cache = Open("budget=1MiB clock=manual stale_if_error=1h");
  EXPECT_EQ(cache.Put("key", "first", {.ttl = 1s, .if_absent = true}), Status::kOk);
  EXPECT_EQ(cache.Put("key", "second", {.if_absent = true}), Status::kConflict);
  EXPECT_EQ(cache.Put("key", "bad", {.cost = -1, .if_absent = true}), Status::kConflict);
  EXPECT_EQ(cache.Get("key").view(), "first");
  EXPECT_EQ(cache.GetStats().refusals, 0U);
  cache.AdvanceClock(1s);
  EXPECT_EQ(cache.Put("key", "third", {.tags = {"tag"}, .if_absent = true}), Status::kOk);
  cache.EraseTag("tag");
  EXPECT_EQ(cache.Put("key", "fourth", {.if_absent = true}), Status::kOk);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Conditions, SwapNeedsExactlyTheValueThatWasPut) {
  Cache cache = Open("budget=1MiB clock=manual compression=lz4 ttl=1s");
  const std::string text = Text(1, 1000);
  EXPECT_EQ(cache.Put("key", "new", {.if_value = ""}), Status::kConflict);
  cache.Put("key", "");
  EXPECT_EQ(cache.Put("key", "new", {.if_absent = true, .if_value = ""}), Status::kConflict);
  EXPECT_EQ(cache.Put("key", text, {.if_value = ""}), Status::kOk);
  EXPECT_EQ(cache.Put("key", "new", {.if_value = Text(1, 999)}), Status::kConflict);
  EXPECT_EQ(cache.Put("key", "new", {.if_value = text}), Status::kOk);
  cache.AdvanceClock(1s);
  EXPECT_EQ(cache.Put("key", "newer", {.if_value = "new"}), Status::kConflict);
  std::atomic<int> deletions = 0;
  cache.PutObject("key", Counted(deletions));
  EXPECT_EQ(cache.Put("key", "new", {.if_value = ""}), Status::kConflict);
  cache.Clear();
}

TEST_P(Conditions, OneOfManyPutsIfAbsentWins) {
  Cache cache = Open("budget=1MiB");
  std::atomic<int> wins = 0;
  InParallel(4, [&](size_t /*thread*/) {
    for (uint64_t key = 0; key < 200; ++key) {
      wins += cache.Put(Key(key), "", {.if_absent = true}) == Status::kOk ? 1 : 0;
    }
  });
  EXPECT_EQ(wins, 200);
}

TEST_P(Conditions, EightThreadsAddToOneCounterAndLoseNothing) {
  Cache cache = Open("budget=1MiB");
  cache.Put("counter", "0");
  InParallel(8, [&](size_t /*thread*/) {
    for (int added = 0, tries = 0; added < 100; ++tries) {
      const Value old = cache.Get("counter");
      ASSERT_TRUE(old);
      if (tries % 32 == 0) std::this_thread::yield();
      const std::string next = std::to_string(std::stoi(std::string(old.view())) + 1);
      added += cache.Put("counter", next, {.if_value = old.view()}) == Status::kOk ? 1 : 0;
    }
  });
  EXPECT_EQ(cache.Get("counter").view(), "800");
  EXPECT_TRUE(Sound(cache));
}

TEST(Swap, KeepsItsValueWhereThePolicyDemandsAnEvictionFirst) {
  Cache cache("budget=1MiB seed=1 policy=partitioned partitioned.lend=false");
  FillUntilEviction(cache, 100);
  std::string value(100, 'v');
  cache.Put("key", value);
  for (int round = 0; round < 100; ++round) {
    const std::string old = std::exchange(value, value + "more");
    ASSERT_EQ(cache.Put("key", value, {.if_value = old}), Status::kOk) << round;
  }
  EXPECT_TRUE(Sound(cache));
}

TEST(Swap, ThatThePolicyRefusesIsARefusalAndNoConflict) {
  Cache cache("budget=1MiB policy=partitioned partitioned.lend=false");
  const std::string large(800'000, 'v');
  cache.Put("key", "old");
  EXPECT_EQ(cache.Put("key", large, {.if_value = "old"}), Status::kNotAdmitted);
  cache.Put("key", "old");
  EXPECT_EQ(cache.Reserve("key", large.size(), {.if_value = "old"}).Commit(), Status::kNotAdmitted);
  EXPECT_FALSE(cache.Contains("key"));
  EXPECT_EQ(cache.GetStats().refusals, 2U);
}

void Fill(Reservation& reservation, std::string_view value) {
  ASSERT_EQ(reservation.bytes().size(), value.size());
  std::ranges::copy(value, reservation.bytes().begin());
}

TEST_P(Reserving, ValueIsBuiltInPlaceWhileTheOldOneIsServed) {
  Cache cache = Open("budget=1MiB clock=manual compression=lz4");
  const std::string value = Text(1, 100'000);
  cache.Put("key", "old");
  Reservation reservation = cache.Reserve(std::string("key"), value.size(), {.ttl = 1s});
  const char* const place = reservation.bytes().data();
  EXPECT_GE(cache.GetStats().pinned_bytes, value.size());
  EXPECT_TRUE(Sound(cache));
  cache.AdvanceClock(1h);
  Fill(reservation, value);
  EXPECT_EQ(cache.Get("key").view(), "old");
  std::thread([&] { EXPECT_EQ(reservation.Commit(), Status::kOk); }).join();

  EXPECT_FALSE(reservation);
  EXPECT_EQ(reservation.Commit(), Status::kConflict);
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
  cache.AdvanceClock(1s - 1ns);
  EXPECT_TRUE(cache.Get("key").data() == place);
  EXPECT_TRUE(cache.Get("key").view() == value);
  cache.AdvanceClock(1ns);
  EXPECT_FALSE(cache.Contains("key"));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Reserving, RoomIsHeldUntilTheReservationIsDestroyed) {
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "old");
  {
    const Reservation first = cache.Reserve("key", 600'000, {.tags = {"tag"}});
    EXPECT_TRUE(first);
    EXPECT_EQ(cache.Reserve("other", 600'000).status(), Status::kPinned);
  }
  EXPECT_EQ(cache.Get("key").view(), "old");
  EXPECT_EQ(cache.Reserve("other", 600'000).Commit(), Status::kOk);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Reserving, RefusalIsThatOfAPut) {
  Cache cache = Open("budget=1MiB");
  for (const uint64_t size : {uint64_t{1} << 20, kMaxValueSize, UINT64_MAX}) {
    cache.Put("key", "old");
    Reservation refused = cache.Reserve("key", size);
    EXPECT_FALSE(refused);
    EXPECT_TRUE(refused.bytes().empty());
    EXPECT_EQ(refused.Commit(), Status::kValueTooLarge);
    EXPECT_FALSE(cache.Contains("key"));
  }
}

TEST_P(Reserving, ConditionMustHoldAtTheCommit) {
  Cache cache = Open("budget=1MiB");
  Reservation if_absent = cache.Reserve("key", 0, {.if_absent = true});
  cache.Put("key", Key(1, 100));
  Reservation first = cache.Reserve("key", 5, {.if_value = Key(1, 100)});
  Reservation second = cache.Reserve("key", 0, {.if_value = Key(1, 100)});
  Fill(first, "first");
  EXPECT_EQ(if_absent.Commit(), Status::kConflict);
  EXPECT_EQ(first.Commit(), Status::kOk);
  EXPECT_EQ(second.Commit(), Status::kConflict);
  EXPECT_EQ(cache.Get("key").view(), "first");
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Reserving, TagErasedBeforeTheCommitWins) {
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "old");
  Reservation reservation = cache.Reserve("key", 0, {.tags = {"tag"}});
  cache.EraseTag("tag");
  reservation.Commit();
  EXPECT_FALSE(cache.Contains("key"));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Reserving, ReservationsOutliveTheirCache) {
  std::optional<Cache> cache = Open("budget=32MiB");
  cache->Put("key", "old");
  Reservation plain = cache->Reserve("key", 100'000, {.ttl = 1s, .tags = {"tag"}});
  Reservation swap = cache->Reserve("key", 1, {.if_value = "old"});
  const Reservation abandoned = cache->Reserve("key", 1);
  cache.reset();
  Fill(plain, Noise(1, 100'000));
  std::thread([&] { EXPECT_EQ(plain.Commit(), Status::kConflict); }).join();
  EXPECT_EQ(swap.Commit(), Status::kConflict);
}

TEST_P(SizeLimit, AppliesToTheSizeAsPutOnEveryWayIn) {
  Cache cache = Open("budget=1MiB max_value_size=1000 compression=lz4");
  std::atomic<int> deletions = 0;
  EXPECT_EQ(cache.Put("key", Noise(1, 1000)), Status::kOk);
  EXPECT_EQ(cache.Put("key", Text(1, 1001)), Status::kValueTooLarge);
  EXPECT_EQ(cache.Reserve("key", 1001).status(), Status::kValueTooLarge);
  EXPECT_EQ(cache.PutObject("key", Counted(deletions, 1001)), Status::kValueTooLarge);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return Text(1, 1001); }).view(), Text(1, 1001));
  EXPECT_FALSE(cache.Contains("key"));
  EXPECT_EQ(cache.GetStats().refusals, 4U);
}

}  // namespace
}  // namespace pannier
