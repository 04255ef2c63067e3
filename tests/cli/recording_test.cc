// Runs the program on a recording, through a shell.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <string>

#include "cli/in_shell.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;

class ProgramOnARecording : public InShell {
 protected:
  void Record(const std::string& settings) {
    Cache cache("budget=1MiB clock=manual seed=1 trace=" + folder / "t " + settings);
    for (int i = 0; i < 300; ++i, cache.AdvanceClock(1ms)) {
      const std::string key = "/\x1b" + std::to_string(i % 100);
      if (!cache.Get(key)) cache.Put(key, "0123456789", {.ttl = 1s});
    }
    cache.Get("absent");
  }
};

TEST_F(ProgramOnARecording, ReplayReadsAFileAPipeAndACompressedCopy) {
  Record("");
  for (const char* input :
       {"pannier replay t", "cat t | pannier replay -", "gzip -c t >t.gz; pannier replay t.gz"}) {
    EXPECT_EQ(Run(std::string(input) + " --policy lru --budget 100% --format csv"), 0) << out;
    EXPECT_THAT(out, HasSubstr("\nlru,cost,1000,301,200,"));
  }
}

TEST_F(ProgramOnARecording, ASampleCanBeTakenOfASample) {
  Record("trace.sample=0.5");
  EXPECT_EQ(Run("pannier replay t --sample 50% --policy lru --format json"), 0) << out;
  EXPECT_THAT(out, AllOf(HasSubstr(R"("sample": 0.25)"), HasSubstr("outside the sample")));
}

TEST_F(ProgramOnARecording, ReplayOfASampleReportsTheWholeBudget) {
  Record("trace.sample=0.5");
  EXPECT_EQ(Run("pannier replay t --policy lru --budget 2000 --format json"), 0) << out;
  EXPECT_THAT(out, AllOf(HasSubstr(R"("sample": 0.5)"), HasSubstr(R"("budget_bytes": 2000)")));
}

TEST_F(ProgramOnARecording, PlanNeedsKeysAndSaysHowToRecordThem) {
  Record("");
  EXPECT_EQ(Run("pannier plan t --budget 1MiB -o s"), 1);
  EXPECT_THAT(out, HasSubstr("trace.keys=true"));
  Record("trace.keys=true");
  EXPECT_EQ(Run("pannier plan t --budget 1MiB -o s --format csv"), 0) << out;
  EXPECT_THAT(out, HasSubstr("\ncost,1048576,100,0,1000,1000,300,"));
}

TEST_F(ProgramOnARecording, InspectCountsAndListsEventsWithKeysEscaped) {
  Record("trace.keys=true");
  EXPECT_EQ(Run("pannier inspect t --list"), 0) << out;
  EXPECT_THAT(out, AllOf(ContainsRegex("events +401\nhits +200\nmisses +101\nputs +100\n"),
                         ContainsRegex(R"(0\.299000  hit +10 +1  [0-9a-f]{16}  /\\x1b\\x39)")));
  EXPECT_EQ(Run("pannier inspect t --list --format json"), 0) << out;
  EXPECT_THAT(out, HasSubstr(R"("key":"/\u001b0","size":10,"cost":1.0,"ttl_ms":1000})"));
}

TEST_F(ProgramOnARecording, CutOffIsAWarningAndDamageAnError) {
  Record("");
  std::string bytes = ReadWholeFile(folder / "t");
  folder.Write("cut", bytes.substr(0, bytes.size() - 1));
  bytes[bytes.size() / 2] ^= 1;
  folder.Write("bad", bytes);
  for (const std::string command : {"pannier replay ", "pannier inspect "}) {
    EXPECT_EQ(Run(command + "cut"), 0) << out;
    EXPECT_THAT(out, HasSubstr("cut: cut off or still being written; using the 401 events"));
    EXPECT_EQ(Run(command + "bad"), 1);
    EXPECT_THAT(out, ContainsRegex("^pannier:( error:)? bad: damaged: .* fails its checksum\n$"));
  }
}

}  // namespace
}  // namespace pannier
