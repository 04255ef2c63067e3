// The folder of traces also has a reference.csv: one row for each trace, budget and objective, with
// a column of ratios for each policy.
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "base/units.h"
#include "engine/support/settings.h"
#include "policy/table.h"
#include "replay/bound.h"
#include "replay/input/byte_source.h"
#include "replay/input/csv_row.h"
#include "replay/input/line_reader.h"
#include "replay/real_traces.h"
#include "replay/replay.h"

namespace pannier {
namespace {

using RealTracesReplay = RealTracesTest;
using Row = std::map<std::string, std::string>;

// The rows for each trace.
std::map<std::string, std::vector<Row>> ReadReference(const std::filesystem::path& folder) {
  const std::unique_ptr<ByteSource> source = OpenFile(folder / "reference.csv");
  LineReader lines(*source);
  CsvSplitter splitter;
  std::vector<std::string> names;
  std::map<std::string, std::vector<Row>> reference;
  while (const std::optional<std::string_view> line = lines.Next()) {
    splitter.Split(*line);
    const std::span<const std::string_view> fields = splitter.fields();
    if (names.empty()) {
      names.assign(fields.begin(), fields.end());
      continue;
    }
    Row row;
    for (size_t i = 0; i < fields.size(); ++i) row[names.at(i)] = fields[i];
    reference[row.at("trace")].push_back(row);
  }
  return reference;
}

Options OptionsFor(const Row& row, const std::string& policy) {
  Options options = {.budget = ParseCount(row.at("budget_bytes")),
                     .policy = policy,
                     .objective = ParseObjective(row.at("objective"))};
  if (policy == "partitioned") options.Set("partitioned.lend", "false");
  return options;
}

// The GreedyDual policies compare sums of floats, so their ties may fall either way.
double ToleranceOf(const std::string& policy) { return policy.starts_with("gds") ? 2e-3 : 2e-5; }

// Checks the policies that have a column, and adds how far adaptive is ahead of gdsf to `leads`.
void CheckTrace(const Trace& trace, const std::vector<Row>& rows,
                std::map<Objective, double>& leads) {
  std::vector<Options> caches;
  std::vector<double> references;
  for (const Row& row : rows) {
    for (const PolicyKind* kind : AllPolicies()) {
      const std::string policy(kind->name);
      const auto column = row.find(policy == "adaptive" ? "gdsf" : policy);
      if (column == row.end()) continue;
      caches.push_back(OptionsFor(row, policy));
      references.push_back(ParseNumber(column->second));
    }
  }
  const std::vector<Tally> tallies = Replay(trace, caches);
  for (size_t i = 0; i < caches.size(); ++i) {
    const double ratio = tallies[i].ratios()[caches[i].objective];
    if (caches[i].policy == "adaptive") {
      leads[caches[i].objective] += ratio - references[i];
    } else {
      EXPECT_NEAR(ratio, references[i], ToleranceOf(caches[i].policy)) << caches[i].ToString();
    }
  }
}

// The reference has five decimals, and may take reuses of one rank in another order.
void CheckBounds(const Trace& trace, const std::vector<Row>& rows) {
  std::vector<uint64_t> budgets;
  budgets.reserve(rows.size());
  for (const Row& row : rows) budgets.push_back(ParseCount(row.at("budget_bytes")));
  const std::vector<Ratios> bounds = OfflineBounds(trace, budgets, /*warmup=*/0);
  for (size_t i = 0; i < rows.size(); ++i) {
    const std::string& objective = rows[i].at("objective");
    EXPECT_NEAR(bounds[i][ParseObjective(objective)], ParseNumber(rows[i].at("bound")), 2e-5)
        << objective << " in " << budgets[i];
  }
}

// One test, so that each trace is parsed once.
TEST_F(RealTracesReplay, ClassicPoliciesMatchTheReferenceAndAdaptiveBeatsGdsfOnAverage) {
  std::map<Objective, double> leads;
  for (const auto& [name, rows] : ReadReference(folder_)) {
    SCOPED_TRACE(name);
    const Trace trace = ReadNamed(name);
    CheckTrace(trace, rows, leads);
    CheckBounds(trace, rows);
  }
  EXPECT_GT(leads[Objective::kHits], 0);
  EXPECT_GT(leads[Objective::kBytes], 0);
}

TEST_F(RealTracesReplay, AdaptiveLosesUnderOnePointToManySmallShards) {
  const std::vector<Options> caches = {Options::Parse("budget=16MiB seed=1 shards=1"),
                                       Options::Parse("budget=16MiB seed=1 shards=32")};
  const std::vector<Tally> live = Replay(ReadNamed("web12"), caches, {.live = true});
  EXPECT_GT(live[1].hit_ratio(), live[0].hit_ratio() - 0.01);
}

}  // namespace
}  // namespace pannier
