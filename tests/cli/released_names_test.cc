// The names that have been released, on which users' scripts and dashboards depend. A release adds
// to these lists, and never changes them.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <iterator>
#include <map>
#include <set>
#include <sstream>
#include <string>

#include "cli/in_shell.h"
#include "cli/shell.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

using Names = std::set<std::string>;

Names Words(std::string text, std::string_view separators = "") {
  for (char& character : text) {
    if (separators.find(character) != std::string_view::npos) character = ' ';
  }
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

// The fields of a JSON object as the program prints it, with those of its objects and lists as
// "outer.inner".
Names Fields(const Json& object, const std::string& prefix = "") {
  Names fields;
  for (const auto& [name, value] : object.items()) {
    fields.insert(prefix + name);
    for (const Json& part : value.is_array() ? value : Json::array({value})) {
      if (part.is_object()) fields.merge(Fields(part, prefix + name + "."));
    }
  }
  return fields;
}

void ExpectAll(const Names& present, const std::string& released, const std::string& prefix = "") {
  for (const std::string& name : Words(released, ",")) {
    EXPECT_TRUE(present.contains(prefix + name)) << prefix << name << " is gone";
  }
}

TEST(ReleasedNames, SettingsStay) {
  for (const std::string& setting : Words(R"(
      budget=1 budget=1B budget=1kB budget=1MB budget=1GB budget=1TB budget=1KiB budget=1MiB
      budget=1GiB budget=1TiB policy=adaptive policy=lru policy=gds policy=partitioned policy=dcm
      policy=static policy=size policy=lfu policy=slru policy=lru-k policy=gdsf policy=s3fifo
      objective=hits objective=bytes objective=cost shards=1024 seed=1 max_value_size=0
      compression=none compression=lz4 ttl=0 ttl=1ms ttl=1s ttl=1m ttl=1h ttl=1d idle=1s
      stale_while_revalidate=1s stale_if_error=1s maintenance=1s clock=system clock=manual
      trace=file trace.sample=0.5 trace.sample=1% trace.keys=true trace.max_size=4KiB
      partitioned.limits=2KiB,6KiB partitioned.shares=auto partitioned.shares=10%,20%,70%
      partitioned.lend=false partitioned.policies=gdsf,lru,adaptive lfu.max_average=10
      lfu.max_count=8192 slru.protected=60% lru-k.k=8 lru-k.retain=1h s3fifo.small=10%
      static.snapshot=file static.period=1d static.share=50% static.fallback=lru)")) {
    EXPECT_NO_THROW(Options::Parse(setting)) << setting;
  }
}

TEST(ReleasedNames, StatisticsStayInJsonAndInPrometheus) {
  std::map<std::string, Stats> caches;
  Names fields;
  for (const std::string policy : {"dcm", "partitioned", "static"}) {
    caches[policy] = Cache("budget=1MiB policy=" + policy).GetStats();
    fields.merge(Fields(Json::parse(ToJson(caches[policy]))));
  }
  const std::string of_policies = R"(recency_bytes popularity_bytes history_bytes recency_bias
      partition_1_entries partition_1_bytes static_members static_bytes)";
  const std::string totals = R"(hits misses hit_bytes cost_saved puts refusals evictions
      expirations loads load_failures trace_events trace_dropped)";
  ExpectAll(fields, totals);
  ExpectAll(fields, "entries budget bytes key_bytes value_bytes pinned_bytes overhead_bytes");
  ExpectAll(fields, of_policies, "policy.");

  const std::string page = ToPrometheus(caches);
  const auto expect_type = [&](const std::string& metric, const char* type) {
    EXPECT_TRUE(Has(page, "# TYPE pannier_" + metric + type + "\npannier_" + metric + "{cache="));
  };
  for (const std::string& name : Words(totals)) expect_type(name + "_total", " counter");
  for (const std::string& name : Words(of_policies)) expect_type("policy_" + name, " gauge");
  for (const char* name : {"entries", "budget_bytes", "charged_bytes"}) expect_type(name, " gauge");
  for (const std::string use : {"keys", "values", "pinned", "overhead"}) {
    EXPECT_TRUE(Has(page, R"(pannier_charged_bytes{cache="dcm",use=")" + use + "\"}"));
  }
}

// With the words that the flags take.
TEST(ReleasedNames, SubcommandsAndFlagsStay) {
  const std::string input = R"( --input-format auto common combined vhost squid w3c json csv keys
      oracleGeneral --log-format --column time date key host url query request method status size
      cost --encoding --date-order dmy mdy --decimal-mark point comma --malformed stop skip
      --keep-order --status cacheable --drop-query --default-size --size-tolerance --sample )";
  const std::string load = R"( --requests --keys --skew --drift --sizes --costs fixed uniform
      lognormal pareto --one-timers --scans --scan-length --loops --loop-length --seed )";
  const std::string caches = " --policy all --budget --objective --set --format table csv json ";
  const std::map<std::string, std::string> released = {
      {"", "--help --version"},
      {"advise", caches + input + "--warmup --report --target-hit-ratio"},
      {"replay", caches + input + "--warmup --report --live"},
      {"plan", input + "--budget -o --output --objective --root --overhead --set --format"},
      {"inspect", "--list --format table json"},
      {"convert", input + "-o --output --to"},
      {"generate", load + "--rate -o --output"},
      {"bench", caches + load + "--threads"}};
  for (const auto& [subcommand, flags] : released) {
    SCOPED_TRACE(subcommand);
    // The examples at the end have flags too, and prove nothing.
    const std::string help = Shell("pannier " + subcommand + " --help").out;
    ExpectAll(Words(help.substr(0, help.rfind("Example")), ",;:()|"), flags);
  }
}

class ReleasedFields : public InShell {
 protected:
  // Columns also keep their places.
  static constexpr const char* kResult =
      "policy,objective,budget_bytes,requests,hits,hit_ratio,byte_hit_ratio,cost_saved_ratio";
  static constexpr const char* kDetail =
      ",live,cold_misses,capacity_misses,changed_misses,expired_misses,hit_ratio_bound,"
      "byte_hit_ratio_bound,cost_saved_ratio_bound";
  static constexpr const char* kInput = R"(sample input_format lines skipped_heading
      skipped_cut_off skipped_malformed skipped_other_message skipped_method skipped_status
      skipped_no_size skipped_zero_size skipped_sample )";
  static constexpr const char* kStudy =
      "warmup_requests hit_ratio_ceiling byte_hit_ratio_ceiling cost_saved_ratio_ceiling";

  ReleasedFields() { folder.Write("log.csv", kTrace); }

  Names FieldsOf(const std::string& arguments) {
    EXPECT_EQ(Run("pannier " + arguments + " --format json 2>/dev/null"), 0);
    return Fields(Json::parse(out));
  }

  Names ExpectReport(const std::string& arguments, const std::string& trace,
                     const std::string& columns) {
    SCOPED_TRACE(arguments);
    Run("pannier " + arguments + " --format csv 2>/dev/null");
    EXPECT_THAT(out, testing::ContainsRegex("^" + columns + "[,\n]"));
    Names fields = FieldsOf(arguments);
    ExpectAll(fields, "requests unique_keys unique_bytes " + trace, "trace.");
    ExpectAll(fields, columns, "results.");
    return fields;
  }
};

TEST_F(ReleasedFields, OfResultsStay) {
  const std::string study = std::string(kInput) + kStudy;
  const std::string replay = std::string(kResult) + kDetail;
  ExpectReport("replay log.csv --policy lru", study, replay);
  const Names advice =
      ExpectReport("advise log.csv --policy lru --budget 1MiB", study, replay + ",tuned,settings");
  ExpectAll(advice, replay + " tuned settings lru_budget_bytes", "recommendation.");
  ExpectReport("plan log.csv --budget 1kB --root . -o s",
               std::string(kInput) + "files_found files_missing files_skipped",
               "objective,budget_bytes,entries,values,original_bytes,charged_bytes,references,"
               "coverage");
  ExpectReport("bench --requests 10 --keys 10", "threads",
               std::string(kResult) +
                   ",threads,seconds,requests_per_second,get_p50_ns,get_p99_ns,get_p999_ns,"
                   "put_p50_ns,put_p99_ns,put_p999_ns,entries,charged_bytes,resident_bytes");
}

TEST_F(ReleasedFields, OfFilesStay) {
  Cache cache("budget=1MiB ttl=1h idle=1h trace.keys=true trace=" + folder / "t");
  cache.Put("\xFF", "value", {.tags = {"tag"}});
  cache.Save(folder / "s");
  cache.StopTrace();

  const Names snapshot = FieldsOf("inspect s --list");
  ExpectAll(snapshot, R"(kind version file_bytes origin written objective compression budget_bytes
      entries values compressed_values key_bytes original_bytes stored_bytes uses)");
  ExpectAll(snapshot, "key key_hex size stored_size cost uses value ttl_ms idle_ms tags", "list.");
  const Names trace = FieldsOf("inspect t --list");
  ExpectAll(trace, R"(kind version file_bytes started seconds sample keys policy budget_bytes ttl_ms
      idle_ms events hits misses puts erases clears tag_erases prefix_erases dropped fell_behind
      reached_max_size write_failed cut_off)");
  ExpectAll(trace, "time event fingerprint key key_hex size cost ttl_ms tags", "list.");
}

}  // namespace
}  // namespace pannier
