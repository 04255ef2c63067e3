#include "pannier/planner.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <map>
#include <random>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "engine/entry/compression.h"
#include "format/scratch_folder.h"
#include "format/snapshot.h"
#include "pannier/put.h"

namespace pannier {
namespace {

using testing::ElementsAre;
using testing::Pair;

class Planning : public testing::Test {
 protected:
  // Returns the keys, best first, and keeps the rest of what the file holds.
  std::vector<std::string> Plan(const Options& cache, const PlanOptions& options = {}) {
    summary = planner.Write(path, cache, options);
    const SnapshotReader reader(path);
    EXPECT_EQ(reader.Verify().entries, summary.entries);
    EXPECT_EQ(reader.header().budget, cache.budget);
    EXPECT_EQ(reader.header().objective, cache.objective);
    std::vector<std::string> keys;
    SnapshotCursor cursor(reader);
    while (const SnapshotEntry* entry = cursor.Next()) {
      const std::string& key = keys.emplace_back(entry->key);
      entries[key] = *entry;
      values[key] = cursor.Value();
    }
    return keys;
  }

  PlanOptions FromFiles() {
    return {.contents = [this](std::string_view key) -> std::optional<std::string> {
      ++asked[std::string(key)];
      const auto file = files.find(std::string(key));
      if (file == files.end()) return std::nullopt;
      return file->second;
    }};
  }

  const ScratchFolder folder;
  const std::string path = folder / "plan";
  Planner planner;
  PlanSummary summary;
  std::map<std::string, SnapshotEntry> entries;
  std::map<std::string, std::string> values;
  std::map<std::string, std::string> files;
  std::map<std::string, int> asked;
};

TEST_F(Planning, RanksByTheObjective) {
  planner.Add("small", 10, 1, 2);
  planner.Add("popular", 1000, 1, 50);
  planner.Add("dear", 100, 500, 1);
  EXPECT_THAT(Plan({.budget = 2000, .objective = Objective::kHits}),
              ElementsAre("small", "popular", "dear"));
  EXPECT_THAT(Plan({.budget = 2000, .objective = Objective::kBytes}),
              ElementsAre("popular", "small", "dear"));
  EXPECT_THAT(Plan({.budget = 2000}), ElementsAre("dear", "small", "popular"));
}

TEST_F(Planning, GoesOnPastWhatDoesNotFit) {
  planner.Add("first", 60, 1, 600);
  planner.Add("too large now", 41, 1, 300);
  planner.Add("exact", 40, 1, 4);
  planner.Add("free", 0, 0);
  planner.Add("absurd", UINT64_MAX, 1, UINT64_MAX);
  EXPECT_THAT(Plan({.budget = 100}), ElementsAre("first", "exact", "free"));
  EXPECT_EQ(summary.charged_bytes, 100);
  EXPECT_EQ(summary.references, 605);
  EXPECT_THAT(Plan({.budget = UINT64_MAX, .max_value_size = 40}), ElementsAre("exact", "free"));
}

TEST_F(Planning, TiesGoByReferencesThenSizeThenKey) {
  planner.Add("b", 10, 1, 1);
  planner.Add("a", 10, 1, 1);
  planner.Add("smaller", 5, 0.5, 1);
  planner.Add("used more", 30, 1, 3);
  EXPECT_THAT(Plan({.budget = 100}), ElementsAre("used more", "smaller", "a", "b"));
}

TEST_F(Planning, KeyHasItsLastSizeAndItsMeanCost) {
  planner.Add("k", 900, 10, 3);
  planner.Add("k", 20, 2);
  planner.Add("k", 30, 1000, 0);
  planner.Add("never used", 1, 1, 0);
  EXPECT_THAT(Plan({.budget = 100}), ElementsAre("k"));
  EXPECT_EQ(entries["k"].size, 30);
  EXPECT_EQ(entries["k"].cost, 8);
  EXPECT_EQ(entries["k"].uses, 4);
}

TEST_F(Planning, HugeCountsAndCostsDoNotOverflow) {
  for (int i = 0; i < 2; ++i) planner.Add("k", 1, 1e308, UINT64_MAX);
  planner.Add("l", 1);
  EXPECT_THAT(Plan({.budget = 2}), ElementsAre("k", "l"));
  EXPECT_EQ(entries["k"].uses, UINT64_MAX);
  EXPECT_EQ(summary.references, UINT64_MAX);
}

TEST_F(Planning, OverheadChargesKeysAndChangesTheRanks) {
  planner.Add("tiny", 1, 1, 1);
  planner.Add("page", 100, 1, 10);
  EXPECT_THAT(Plan({.budget = 200}), ElementsAre("tiny", "page"));
  EXPECT_THAT(Plan({.budget = 200}, {.overhead = 50}), ElementsAre("page"));
  EXPECT_EQ(summary.charged_bytes, 154);
  EXPECT_EQ(entries["page"].stored_size, 100);
}

TEST_F(Planning, BadInputIsRefused) {
  EXPECT_EQ(planner.Add(std::string(kMaxKeySize + 1, 'k'), 1), Status::kKeyTooLarge);
  for (const double cost : {-1.0, HUGE_VAL, std::nan("")}) {
    EXPECT_EQ(planner.Add("k", 1, cost), Status::kBadCost);
  }
  EXPECT_THAT(Plan({.budget = 100}), ElementsAre());
  EXPECT_THROW(planner.Write(path, {}), std::invalid_argument);
  EXPECT_THROW(planner.Write(folder / "absent/plan", {.budget = 1}), std::system_error);
}

TEST_F(Planning, ContentsAreFetchedForMembersOnlyAndChargedAsTheyAre) {
  planner.Add("shrunk", 50, 1, 100);
  planner.Add("grown", 10, 1, 15);
  planner.Add("dynamic", 90, 1, 90);
  planner.Add("left out", 50);
  files = {{"shrunk", "text"}, {"grown", std::string(97, 'x')}, {"left out", ""}};
  EXPECT_THAT(Plan({.budget = 100}, FromFiles()), ElementsAre("shrunk", "dynamic"));
  EXPECT_THAT(asked, ElementsAre(Pair("dynamic", 1), Pair("grown", 1), Pair("shrunk", 1)));
  EXPECT_EQ(values["shrunk"], "text");
  EXPECT_EQ(entries["dynamic"].form, ValueForm::kNone);
  EXPECT_EQ(summary.values, 1);
  EXPECT_EQ(summary.charged_bytes, 94);
}

TEST_F(Planning, CompressedValuesAreRankedAndChargedAtTheirCompressedSize) {
  std::mt19937 random(1);
  for (int i = 0; i < 500; ++i) files["text"] += "<li>" + std::to_string(random() % 9) + "</li>";
  for (int i = 0; i < 1000; ++i) files["image"] += static_cast<char>(random());
  for (const auto& [key, contents] : files) planner.Add(key, contents.size());
  planner.Add("film", 1'000'000);
  EXPECT_THAT(Plan({.budget = 2000}, FromFiles()), ElementsAre("image"));
  EXPECT_THAT(Plan({.budget = 2000, .compression = Compression::kLz4}, FromFiles()),
              ElementsAre("text", "image"));
  EXPECT_FALSE(asked.contains("film"));
  EXPECT_EQ(values["image"], files["image"]);
  EXPECT_EQ(entries["text"].form, ValueForm::kLz4);
  EXPECT_EQ(values["text"], Compressed::From(files["text"], Effort::kHigh, true).bytes());
  EXPECT_EQ(entries["text"].stored_size, values["text"].size());
  EXPECT_EQ(summary.original_bytes, 6000);
  EXPECT_EQ(summary.charged_bytes, 1000 + values["text"].size());
}

TEST_F(Planning, ContentsThatVanishAfterBeingMeasuredCannotBreakTheBudget) {
  planner.Add("k", 5000);
  bool measured = false;
  const auto once = [&](std::string_view) -> std::optional<std::string> {
    if (std::exchange(measured, true)) return std::nullopt;
    return std::string(5000, 'x');
  };
  EXPECT_THAT(Plan({.budget = 100, .compression = Compression::kLz4}, {.contents = once}),
              ElementsAre());
}

TEST_F(Planning, FailingContentsLeaveTheLastPlan) {
  planner.Add("k", 1);
  Plan({.budget = 1});
  const std::string good = ReadWholeFile(path);
  const auto fail = [](std::string_view) -> std::string { throw std::domain_error("origin down"); };
  EXPECT_THROW(planner.Write(path, {.budget = 2}, {.contents = fail}), std::domain_error);
  EXPECT_EQ(ReadWholeFile(path), good);
  EXPECT_THAT(folder.Names(), ElementsAre("plan"));
}

}  // namespace
}  // namespace pannier
