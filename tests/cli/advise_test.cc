#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <string>

#include "base/settings_text.h"
#include "cli/shell.h"
#include "format/scratch_folder.h"

namespace pannier {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;
using testing::Not;

constexpr const char* kLoad =
    "pannier generate --requests 4000 --keys 1000 --sizes lognormal:2KiB,1.5 | ";

TEST(AdviseCommand, ThePastedSettingsGiveTheExpectedRatiosLive) {
  for (const std::string flags : {"", "--target-hit-ratio 50% --policy partitioned,lru"}) {
    const std::string advise = std::string(kLoad) + "pannier advise - " + flags;
    const Json choice = JsonOf(advise)["recommendation"];
    const std::string settings = choice["settings"];
    EXPECT_THAT(Shell(advise).out, AllOf(HasSubstr("LRU would need"), EndsWith(settings + "\n")));
    EXPECT_EQ(choice["tuned"], !flags.empty());
    EXPECT_GT(choice["lru_budget_bytes"], choice["budget_bytes"]);

    std::string replay = std::string(kLoad) + "pannier replay - --live";
    for (const auto& [name, value] : SplitSettings(settings))
      replay += " --set " + name + "=" + value;
    const Json live = JsonOf(replay)["results"][0];
    for (const auto& [name, value] : live.items()) EXPECT_EQ(choice.at(name), value) << name;
  }
}

TEST(AdviseCommand, AimsAtCostOnlyWhereThereAreCostsAndNoTarget) {
  const auto settings = [](const std::string& script) {
    return JsonOf(script + " --budget 1MiB")["recommendation"]["settings"];
  };
  EXPECT_EQ(settings("pannier advise - --set ttl=1h"), "budget=1MiB policy=adaptive ttl=1h");
  EXPECT_EQ(settings("pannier advise - --target-hit-ratio 0.5"),
            "budget=64KiB policy=adaptive objective=hits");
  EXPECT_EQ(settings("echo 1,a,1 | pannier advise -"),
            "budget=1MiB policy=adaptive objective=hits");
}

TEST(AdviseCommand, SaysWhyATargetIsOutOfReach) {
  const std::string advise = "pannier advise - --target-hit-ratio 0.51";
  EXPECT_EQ(JsonOf(advise).at("recommendation"), nullptr);
  EXPECT_THAT(Shell(advise).out, AllOf(HasSubstr("No budget reaches a hit ratio of 51%"),
                                       HasSubstr("only 50.00%"), Not(HasSubstr("budget="))));
}

TEST(AdviseCommand, CsvQuotesSettingsWithCommas) {
  EXPECT_THAT(Shell("pannier advise - --policy partitioned --budget 1MiB --format csv "
                    "--set partitioned.limits=1KiB,2KiB")
                  .out,
              HasSubstr(",\"budget=1MiB policy=partitioned partitioned.limits=1KiB,2KiB\"\n"));
}

TEST(AdviseCommand, TrialsLeaveTheFileOfTheTraceSettingAlone) {
  const ScratchFile recording("precious");
  EXPECT_THAT(Shell("pannier advise - --set trace=" + recording.path()).out,
              EndsWith(recording.path() + "\n"));
  EXPECT_EQ(Contents(recording), "precious");
}

TEST(Report, ChangesNoResultAndKeepsKeysAsText) {
  const ScratchFolder folder;
  const std::string trace = "time,key,size\n1,<b>&,5\n2,<b>&,5\n";
  for (const std::string command : {"pannier advise -", "pannier replay -"}) {
    EXPECT_EQ(Shell(command + " --report " + folder / "a.html", trace).out,
              Shell(command, trace).out);
    EXPECT_THAT(ReadWholeFile(folder / "a.html"),
                AllOf(HasSubstr("&#60;b&#62;&#38;"), Not(HasSubstr("<b>")),
                      Not(ContainsRegex("[-\", ](nan|inf)[\", %]"))));
  }
}

TEST(Report, AFailedRunKeepsTheOldPageAndABadPathFailsFirst) {
  const ScratchFolder folder;
  const std::string page = folder.Write("a.html", "old");
  EXPECT_EQ(Shell("pannier advise - --report " + page, "").status, 1);
  EXPECT_EQ(Shell("pannier advise " + page + " --report " + page).status, 2);
  EXPECT_EQ(ReadWholeFile(page), "old");
  EXPECT_THAT(folder.Names(), ElementsAre("a.html"));
  EXPECT_THAT(Shell("pannier advise - --report " + folder / "absent/a.html", "").err,
              HasSubstr("absent"));
}

TEST(Progress, ShowsOnATerminalAloneAndIsWiped) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
  ASSERT_TRUE(terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0);
  // The header's blanks overfill the pipe, so the pause comes after the program has started.
  const std::string slow_run =
      "export TERM=xterm; { printf 'time,key,size%200000s\\n' ''; sleep 0.6; echo 1,a,1; } | "
      "pannier replay - --policy lru";
  EXPECT_EQ(Shell(slow_run).err, "");
  EXPECT_EQ(Shell(slow_run + " 2>" + ptsname(terminal)).status, 0);
  std::string shown(4096, '\0');
  shown.resize(std::max<ssize_t>(read(terminal, shown.data(), shown.size()), 0));
  close(terminal);
  EXPECT_THAT(shown, AllOf(HasSubstr("finding the ceiling: 100%"), EndsWith("\r\x1b[K")));
}

}  // namespace
}  // namespace pannier
