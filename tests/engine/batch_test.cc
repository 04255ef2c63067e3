// Puts and erases in batches, and gets into the caller's buffer.

#include "engine/allocation_probe.h"
#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Batches);

TEST_P(Batches, EachPutAndEraseHasItsOwnOutcome) {
  Cache cache = Open("budget=1MiB clock=manual max_value_size=100");
  std::vector<std::string> texts(100);
  for (uint64_t i = 0; i < texts.size(); ++i) texts[i] = Key(i, i == 40 ? 101 : 0);
  const std::vector<std::string_view> all(texts.begin(), texts.end());
  cache.Put(all[7], "earlier");
  std::vector<Status> statuses(50, Status::kMiss);
  EXPECT_EQ(cache.PutMany(all, std::span(all).first(99), {.ttl = 1s, .if_absent = true}, statuses),
            97U);
  std::vector<Status> expected(50, Status::kOk);
  expected[7] = Status::kConflict;
  expected[40] = Status::kValueTooLarge;
  EXPECT_EQ(statuses, expected);
  EXPECT_EQ(cache.Get(all[98]).view(), all[98]);
  EXPECT_EQ(cache.GetTtl(all[98]), 1s);
  EXPECT_EQ(cache.EraseMany(all), 98U);
  EXPECT_EQ(cache.GetStats().entries, 0U);
}

TEST(GetInto, CopiesWhatFitsAndAllocatesNothingEvenToDecompress) {
  const std::string text = Text(1, 1000);
  for (const char* compression : {"none", "lz4"}) {
    Cache cache(std::string("budget=1MiB compression=") + compression);
    cache.Put("key", text);
    cache.Put("empty", "");
    std::string buffer(1001, '-');
    const AllocationProbe probe;
    EXPECT_EQ(cache.GetInto("none", buffer), std::nullopt);
    EXPECT_EQ(cache.GetInto("empty", {}), 0U);
    EXPECT_EQ(cache.GetInto("key", std::span(buffer).first(999)), 1000U);
    EXPECT_EQ(buffer.find_first_not_of('-'), std::string::npos);
    EXPECT_EQ(cache.GetInto("key", buffer), 1000U);
    EXPECT_EQ(probe.allocations(), 0U);
    EXPECT_EQ(buffer, text + "-");
  }
}

}  // namespace
}  // namespace pannier
