// Runs the built program through a shell, as its users do.
#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "engine/settings.h"
#include "policy/table.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

using Json = nlohmann::json;

// 1,000 unique bytes. With room for all, the third and the fourth request hit.
constexpr const char* kTrace = "time,key,size,cost\n1,a,100,1\n2,b,900,2\n3,a,100,1\n4,a,100,4\n";

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

std::string Contents(const ScratchFile& file) {
  return (std::ostringstream() << std::ifstream(file.path()).rdbuf()).str();
}

Outcome Shell(const std::string& script, const std::string& input = kTrace) {
  const ScratchFile in(input);
  const ScratchFile out;
  const ScratchFile err;
  const std::string command = "pannier() { '" PANNIER_PROGRAM "' \"$@\"; }; { " + script +
                              "; } <'" + in.path() + "' >'" + out.path() + "' 2>'" + err.path() +
                              "'";
  const int status = std::system(command.c_str());  // NOLINT(cert-env33-c): a shell is the point.
  return {WEXITSTATUS(status), Contents(out), Contents(err)};
}

Json JsonOf(const std::string& script) {
  const Outcome outcome = Shell(script + " --format json");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.err, "");
  return Json::parse(outcome.out);
}

testing::AssertionResult Has(const std::string& text, std::string_view part) {
  return testing::AssertionResult(text.find(part) != std::string::npos) << text << "\nfor " << part;
}

TEST(ReplayCommand, JsonHasTheTraceAndEachResult) {
  EXPECT_EQ(JsonOf("pannier replay - --policy lru --budget 100% --objective bytes"),
            Json::parse(R"({
    "trace": {"requests": 4, "unique_keys": 2, "unique_bytes": 1000, "warmup_requests": 0},
    "results": [{"policy": "lru", "objective": "bytes", "budget_bytes": 1000, "requests": 4,
                 "hits": 2, "hit_ratio": 0.5, "byte_hit_ratio": 0.16666666666666666,
                 "cost_saved_ratio": 0.625, "live": false}]})"));
}

TEST(ReplayCommand, TableAndCsvHaveTheSameFigures) {
  EXPECT_EQ(Shell("pannier replay - --policy lru --budget 1KiB").out,
            "4 requests, 2 keys, 1000 B of unique bytes\n\n"
            "policy   budget    hits  byte hits  cost saved\n"
            "lru     1.0 KiB  50.00%     16.67%      62.50%\n");
  EXPECT_EQ(Shell("pannier replay - --policy lru --budget 1KiB --format csv").out,
            "policy,objective,budget_bytes,requests,hits,hit_ratio,byte_hit_ratio,"
            "cost_saved_ratio,live\nlru,cost,1024,4,2,0.5,0.16666666666666666,0.625,false\n");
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

TEST(Program, HelpHasExamplesPoliciesAndSettings) {
  for (const std::string name : {"replay", "generate", "bench"}) {
    const Outcome outcome = Shell("pannier " + name + " --help");
    EXPECT_EQ(outcome.status, 0);
    EXPECT_TRUE(Has(outcome.out, "Example:\n  pannier " + name));
    if (name == "generate") continue;
    for (const PolicyKind* kind : AllPolicies()) EXPECT_TRUE(Has(outcome.out, kind->summary));
    for (const SettingHelp& setting : AllSettings()) EXPECT_TRUE(Has(outcome.out, setting.name));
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
