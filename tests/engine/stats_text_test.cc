#include <gmock/gmock.h>

#include <cstdlib>

#include "engine/every_policy.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

using testing::HasSubstr;

Stats Example() {
  Stats stats = {.hits = 1,
                 .misses = 2,
                 .hit_bytes = 3,
                 .cost_saved = 4.5,
                 .puts = 5,
                 .refusals = 6,
                 .evictions = 7,
                 .expirations = 8,
                 .loads = 9,
                 .load_failures = 10,
                 .trace_events = 11,
                 .trace_dropped = 12,
                 .entries = 13,
                 .budget = UINT64_MAX,
                 .bytes = 15,
                 .key_bytes = 16,
                 .value_bytes = 17,
                 .pinned_bytes = 18,
                 .overhead_bytes = 19,
                 .policy = {{"share", 0.25}}};
  return stats;
}

TEST(StatsText, JsonHasEveryFieldUnderItsOwnName) {
  EXPECT_EQ(ToJson(Example()),
            R"({"hits":1,"misses":2,"hit_bytes":3,"cost_saved":4.5,"puts":5,"refusals":6,)"
            R"("evictions":7,"expirations":8,"loads":9,"load_failures":10,"trace_events":11,)"
            R"("trace_dropped":12,"entries":13,"budget":18446744073709551615,"bytes":15,)"
            R"("key_bytes":16,"value_bytes":17,"pinned_bytes":18,"overhead_bytes":19,)"
            R"("policy":{"share":0.25}})");
}

TEST(StatsText, PrometheusSaysWhereTheBytesGoAndKeepsNamesText) {
  const std::string page = ToPrometheus({{"pages", Example()}, {"a\"\\\n\xff\xc3\xa9", {}}});
  EXPECT_THAT(page, HasSubstr("\npannier_hits_total{cache=\"pages\"} 1\n"));
  EXPECT_THAT(page, HasSubstr("\npannier_charged_bytes{cache=\"pages\",use=\"pinned\"} 18\n"));
  EXPECT_THAT(page, HasSubstr("\npannier_policy_share{cache=\"pages\"} 0.25\n"));
  EXPECT_THAT(page, HasSubstr("\npannier_entries{cache=\"a\\\"\\\\\\n%FF\xc3\xa9\"} 0\n"));
}

TEST(StatsText, PromtoolAcceptsEveryPolicysPage) {
  // NOLINTNEXTLINE(bugprone-command-processor)
  if (std::system("command -v promtool >/dev/null") != 0)
    GTEST_SKIP() << "promtool is not installed";
  std::map<std::string, Stats> caches = {{"a\"\\\n\xff", Example()}};
  for (const std::string& settings : EveryPolicySettings()) {
    caches[settings] = Cache("budget=1MiB " + settings).GetStats();
  }
  const ScratchFile page(ToPrometheus(caches));
  // NOLINTNEXTLINE(bugprone-command-processor)
  EXPECT_EQ(std::system(("promtool check metrics <'" + page.path() + "'").c_str()), 0);
}

}  // namespace
}  // namespace pannier
