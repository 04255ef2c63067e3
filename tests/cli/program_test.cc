#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "cli/shell.h"
#include "engine/support/settings.h"
#include "policy/table.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

TEST(ReplayCommand, JsonHasTheTraceAndEachResult) {
  const Json report = JsonOf("pannier replay - --policy lru --budget 100% --objective bytes");
  const Json trace = Json::parse(R"({
    "requests": 4, "unique_keys": 2, "unique_bytes": 1000, "warmup_requests": 0,
    "hit_ratio_ceiling": 0.5, "byte_hit_ratio_ceiling": 0.16666666666666666,
    "cost_saved_ratio_ceiling": 0.625, "sample": 1, "input_format": "csv", "lines": 5})");
  for (const auto& [name, value] : trace.items())
    EXPECT_EQ(report["trace"].at(name), value) << name;
  EXPECT_EQ(report.size(), 2);
  EXPECT_EQ(report["results"], Json::parse(R"([{
    "policy": "lru", "objective": "bytes", "budget_bytes": 1000, "requests": 4, "hits": 2,
    "hit_ratio": 0.5, "byte_hit_ratio": 0.16666666666666666, "cost_saved_ratio": 0.625,
    "live": false, "cold_misses": 2, "capacity_misses": 0, "changed_misses": 0,
    "expired_misses": 0, "hit_ratio_bound": 0.5, "byte_hit_ratio_bound": 0.16666666666666666,
    "cost_saved_ratio_bound": 0.625}])"));
}

TEST(ReplayCommand, TableAndCsvHaveTheSameFigures) {
  EXPECT_EQ(Shell("pannier replay - --policy lru --budget 900").out,
            "4 requests, 2 keys, 1000 B of unique bytes\n\n"
            "policy        budget    hits  byte hits  cost saved    cold  capacity  changed\n"
            "lru            900 B  25.00%      8.33%      50.00%  50.00%    25.00%    0.00%\n"
            "(bound)        900 B  50.00%     16.67%      62.50%\n"
            "(ceiling)  unlimited  50.00%     16.67%      62.50%  50.00%     0.00%    0.00%\n");
  EXPECT_EQ(Shell("pannier replay - --policy lru --budget 900 --format csv").out,
            "policy,objective,budget_bytes,requests,hits,hit_ratio,byte_hit_ratio,"
            "cost_saved_ratio,live,cold_misses,capacity_misses,changed_misses,expired_misses,"
            "hit_ratio_bound,byte_hit_ratio_bound,cost_saved_ratio_bound\n"
            "lru,cost,900,4,1,0.25,0.08333333333333333,0.5,false,2,1,0,0,"
            "0.5,0.16666666666666666,0.625\n");
}

TEST(ReplayCommand, ResultsComeByBudgetAndThenByPolicy) {
  const Json results = JsonOf("pannier replay - --budget 1kB,0.7%,0.19%")["results"];
  size_t next = 0;
  for (const int budget : {1000, 7, 1}) {
    for (const PolicyKind* kind : AllPolicies()) {
      EXPECT_EQ(results.at(next)["budget_bytes"], budget);
      EXPECT_EQ(results.at(next++)["policy"], std::string(kind->name));
    }
  }
  EXPECT_EQ(results.size(), next);
}

TEST(ReplayCommand, SetIsAnotherSpellingOfTheFlags) {
  EXPECT_EQ(JsonOf("pannier replay --set policy=lru --set budget=50% --set objective=hits -"),
            JsonOf("pannier replay --policy lru --budget 500 --objective hits -"));
}

TEST(ReplayCommand, WarmupSpansFilesAndMayBeAPercentage) {
  const ScratchFile file(kTrace);
  for (const char* const flags : {"--warmup 4", "--warmup 50% --live"}) {
    const Json report = JsonOf("pannier replay " + file.path() + " - --budget 1MiB " + flags);
    EXPECT_EQ(report["trace"]["requests"], 8);
    EXPECT_EQ(report["results"][0]["requests"], 4);
    EXPECT_EQ(report["results"][0]["hits"], 4);
  }
}

TEST(Program, AMistakeInTheArgumentsIsNamedWithStatusTwo) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "subcommand"},
      {"replya", "did you mean 'replay'"},
      {"replay", "FILE"},
      {"replay - --polcy lru", "--polcy"},
      {"replay - --policy lur", "did you mean 'lru'"},
      {"replay - --format csv --format json", "--format"},
      {"replay - --policy ''", "--policy"},
      {"replay - --budget 1parsec", "--budget"},
      {"replay - --budget 1,000,000", "thousands"},
      {"replay - --budget 1 --set budget=2", "'budget' is given twice"},
      {"replay - --budget 1 --live", "budget"},
      {"replay - --set shard=2", "did you mean 'shards'"},
      {"replay - --set shards", "NAME=VALUE"},
      {"replay - --objective speed", "objective"},
      {"replay - --warmup 4", "--warmup"},
      {"replay - --format xml", "--format"},
      {"replay - --report access.log", ".html"},
      {"advise - --target-hit-ratio 90", "--target-hit-ratio"},
      {"advise - --budget 100", "too small"},
      {"advise - --set partitioned.shares=50%,50%", "partitioned.shares"},
      {"generate --keys 0", "--keys"},
      {"generate --skew nan", "--skew"},
      {"generate --scans 101%", "--scans"},
      {"generate --sizes normal:1,2", "--sizes"},
      {"generate -o load.zst", "--output"},
      {"bench --threads 0", "--threads"},
      {"bench --requests 10 --budget 1", "budget"},
  };
  for (const auto& [arguments, message] : cases) {
    const Outcome outcome = Shell("pannier " + arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_EQ(outcome.out, "") << arguments;
    EXPECT_TRUE(Has(outcome.err, message));
  }
}

TEST(Program, MalformedInputIsNamedWithStatusOne) {
  const Outcome outcome = Shell("pannier replay -", "1,a,1\n2,b,x\n");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_EQ(outcome.out, "");
  EXPECT_TRUE(Has(outcome.err, "standard input: line 2: size"));
}

TEST(Program, OutputThatCannotBeWrittenIsAFailure) {
  for (const char* const script :
       {"pannier replay - >/dev/full", "pannier --help >/dev/full", "pannier generate -o /dev/full",
        "pannier bench --requests 10 >/dev/full"}) {
    const Outcome outcome = Shell(script);
    EXPECT_EQ(outcome.status, 1) << script;
    EXPECT_TRUE(Has(outcome.err, "No space left"));
  }
  EXPECT_TRUE(Has(Shell("{ pannier generate || echo failed >&2; } | head -n 1").err, "failed"));
}

TEST(Program, EverySubcommandsHelpHasAnExample) {
  const std::string help = Shell("pannier --help").out;
  std::istringstream lines(help.substr(help.find("Subcommands:")));
  std::vector<std::string> names;
  for (std::string line; std::getline(lines, line) && !line.empty();) {
    if (line.find_first_not_of(' ') == 2) names.push_back(line.substr(2, line.find(' ', 2) - 2));
  }
  EXPECT_GE(names.size(), 6) << help;
  for (const std::string& name : names) {
    const Outcome outcome = Shell("pannier " + name + " --help");
    EXPECT_EQ(outcome.status, 0) << name;
    EXPECT_THAT(outcome.out, testing::ContainsRegex("Examples?:\n  [^\n]*pannier " + name + " "));
  }
}

TEST(Program, HelpListsPoliciesAndSettings) {
  for (const std::string name : {"advise", "replay", "bench"}) {
    const Outcome outcome = Shell("pannier " + name + " --help");
    for (const PolicyKind* kind : AllPolicies()) EXPECT_TRUE(Has(outcome.out, kind->summary));
    for (const SettingHelp& setting : AllSettings()) {
      // These commands refuse to join a fleet.
      EXPECT_EQ(outcome.out.find(setting.name) == std::string::npos,
                setting.name.starts_with("fleet"))
          << setting.name;
    }
  }
}

TEST(GenerateCommand, WritesTheSameCsvToAFileOrAPipe) {
  const std::string generate =
      "pannier generate --requests 3 --keys 1 --drift 0 --one-timers 0 --sizes 1kB --costs 2.5";
  const ScratchFile file;
  EXPECT_EQ(Shell(generate + " -o " + file.path()).out, "");
  EXPECT_EQ(Contents(file),
            "time,key,size,cost\n0,p000000000000000,1000,2.5\n0.001,p000000000000000,1000,2.5\n"
            "0.002,p000000000000000,1000,2.5\n");
  EXPECT_EQ(Shell(generate).out, Contents(file));
}

TEST(BenchCommand, OneThreadAgreesWithALiveReplayOfTheSameLoad) {
  const std::string load = " --requests 5000 --keys 2000 --seed 7";
  const std::string caches = " --policy all --budget 2MiB";
  const Json bench = JsonOf("pannier bench --threads 1" + load + caches);
  const Json replay = JsonOf("pannier generate" + load + " | pannier replay - --live" + caches);
  EXPECT_EQ(bench["trace"]["unique_bytes"], replay["trace"]["unique_bytes"]);
  ASSERT_EQ(bench["results"].size(), AllPolicies().size());
  for (size_t i = 0; i < AllPolicies().size(); ++i) {
    for (const char* const name : {"policy", "hits", "byte_hit_ratio", "cost_saved_ratio"}) {
      EXPECT_EQ(bench["results"][i].at(name), replay["results"][i].at(name)) << name;
    }
  }
}

TEST(BenchCommand, ThreadsShareTheLoadAndEachCacheShowsItsOwnMemory) {
  const Json results = JsonOf(
      "pannier bench --threads 3 --requests 5001 --sizes 16KiB --policy lru --budget 32MiB,32MiB")
      ["results"];
  ASSERT_EQ(results.size(), 2);
  for (const Json& result : results) {
    EXPECT_EQ(result["requests"], 5001);
    EXPECT_GT(result["requests_per_second"], 0);
    EXPECT_GT(result["put_p50_ns"], 0);
    EXPECT_LE(result["get_p50_ns"], result["get_p999_ns"]);
    EXPECT_LE(result["charged_bytes"], 32 << 20);
    EXPECT_GT(result["resident_bytes"], 20 << 20);
  }
}

}  // namespace
}  // namespace pannier
