#include <gtest/gtest.h>

#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "format/scratch_folder.h"
#include "pannier/planner.h"
#include "replay/real_traces.h"
#include "replay/replay.h"
#include "replay/small_traces.h"

namespace pannier {
namespace {

std::string StaticWith(const std::string& snapshot) {
  return "policy=static static.snapshot=\"" + snapshot + "\"";
}

TEST(StaticReplay, PeriodsGoByTheTracesTimeFromItsFirstRequest) {
  constexpr double kStart = 807'235'201;
  TraceBuilder builder;
  builder.Add(kStart, "old", 10, 1);
  // It is refused on the second day, counted, and stored on the third.
  for (const double time : {86'400, 86'401, 172'799, 172'800, 172'801, 100}) {
    builder.Add(kStart + time, "new", 10, 1);
  }
  builder.Add(kStart + 172'802, "old", 10, 1);
  const Trace trace = std::move(builder).Finish();
  for (const bool live : {false, true}) {
    EXPECT_EQ(ReplayOne(trace, "policy=static static.period=1d budget=256KiB", live).hits, 2);
  }
}

TEST(StaticReplay, PackedValuesHitAtOnceAndOtherMembersAfterAMiss) {
  const ScratchFolder folder;
  Planner planner;
  for (const char* const key : {"packed", "listed", "never asked for"}) planner.Add(key, 5);
  const auto contents = [](std::string_view key) {
    return key == "packed" ? std::optional<std::string>("12345") : std::nullopt;
  };
  planner.Write(folder / "plan", {.budget = 100}, {.contents = contents});
  TraceBuilder builder;
  for (int round = 0; round < 2; ++round) {
    for (const char* const key : {"packed", "listed", "stranger"}) builder.Add(0, key, 5, 1);
  }
  const Trace trace = std::move(builder).Finish();
  for (const bool live : {false, true}) {
    EXPECT_EQ(ReplayOne(trace, "budget=1MiB " + StaticWith(folder / "plan"), live).hits, 3);
    EXPECT_THROW(ReplayOne(trace, "budget=1MiB " + StaticWith(folder / "missing"), live),
                 std::system_error);
  }
}

TEST(LiveReplay, MadeUpValuesDoNotCompress) {
  TraceBuilder builder;
  for (int i = 0; i < 200; ++i) builder.Add(0, std::to_string(i % 100), 3000, 1);
  const Trace trace = std::move(builder).Finish();
  EXPECT_EQ(ReplayOne(trace, "policy=lru budget=300kB compression=lz4", /*live=*/true).hits, 0);
}

using RealTracesStatic = RealTracesTest;

TEST_F(RealTracesStatic, APlanFromTheFirstHalfOfNasaBeatsLruOnTheSecond) {
  const Trace nasa = ReadNamed("nasa");
  constexpr uint64_t kPlanned = 124'561;
  Planner planner;
  TraceBuilder builder;
  Trace::Reader reader(nasa);
  for (uint64_t i = 0; i < nasa.requests(); ++i) {
    const Request request = reader.Next();
    if (i < kPlanned) {
      planner.Add(nasa.key_text(request.key), request.size);
    } else {
      builder.Add(request.time, nasa.key_text(request.key), request.size, request.cost);
    }
  }
  const ScratchFolder folder;
  planner.Write(folder / "plan", {.budget = 4'670'229});
  const Trace rest = std::move(builder).Finish();
  const std::string settings = "budget=4670229 " + StaticWith(folder / "plan");
  EXPECT_NEAR(ReplayOne(rest, settings).hit_ratio(), 0.858, 0.005);
  EXPECT_NEAR(ReplayOne(rest, settings, /*live=*/true).hit_ratio(), 0.858, 0.015);
  EXPECT_NEAR(ReplayOne(rest, "budget=4670229 policy=lru").hit_ratio(), 0.669, 0.0005);
}

TEST_F(RealTracesStatic, DailyPlansLoseUnderOnePointToShards) {
  const Trace nasa = ReadNamed("nasa");
  const std::string settings = "budget=4670229 policy=static static.period=1d shards=";
  const double alone = ReplayOne(nasa, settings + "1", /*live=*/true).hit_ratio();
  EXPECT_GT(alone, 0.8);
  EXPECT_GT(ReplayOne(nasa, settings + "64", /*live=*/true).hit_ratio(), alone - 0.01);
}

}  // namespace
}  // namespace pannier
