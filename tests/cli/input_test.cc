// The flags that say how to read input, and convert.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "cli/in_shell.h"

namespace pannier {
namespace {

using testing::HasSubstr;

class ProgramOnLogs : public InShell {
 protected:
  ProgramOnLogs() {
    folder.Write("log.1", "::1 - - [31/Jan/2024:12:00:00 +0000] \"GET /a?x HTTP/1.1\" 200 50\n");
    folder.Write("log",
                 "::1 - - [31/Jan/2024:12:00:01 +0000] \"GET /a?y HTTP/1.1\" 304 -\n"
                 "::1 - - [31/Jan/2024:12:00:02 +0000] \"GET =b HTTP/1.1\" 200 60\n");
  }
};

TEST_F(ProgramOnLogs, ConvertJoinsRotatedFilesAndCountsWhatItSkips) {
  EXPECT_EQ(Run("gzip log.1 && cat log | pannier convert - log.1.gz"), 0);
  EXPECT_EQ(out,
            "pannier: read 2 requests from 3 lines (common); skipped 1 with another status\n"
            "time,key,size,cost\n1706702400,/a?x,50,1\n1706702402,'=b,60,1\n");
  EXPECT_EQ(Run("pannier convert log log.1.gz --status 200,304 --drop-query"), 0);
  EXPECT_EQ(out,
            "time,key,size,cost\n1706702400,/a,50,1\n1706702401,/a,50,1\n1706702402,'=b,60,1\n");
}

TEST_F(ProgramOnLogs, BothExportsReplayAsTheLogsDo) {
  const std::string widely = " --status 200,304 --drop-query";
  const std::string replay = "pannier replay --policy lru --budget 100% --format csv ";
  EXPECT_EQ(Run(replay + "log log.1" + widely), 0);
  const std::string expected = out;
  EXPECT_THAT(expected, HasSubstr("lru,cost,110,3,1,"));
  for (const char* const name : {"t.csv", "t.oracleGeneral"}) {
    EXPECT_EQ(Run("pannier convert log log.1 -o " + (name + widely) + " && " + replay + name), 0);
    EXPECT_EQ(out, expected);
  }
  EXPECT_EQ(ReadWholeFile(folder / "t.oracleGeneral").size(), 3 * 24);
}

TEST_F(ProgramOnLogs, AFailedConversionLeavesTheOldOutput) {
  folder.Write("old.csv", "kept");
  EXPECT_EQ(Run("pannier convert log --status 500 -o old.csv"), 1);
  EXPECT_EQ(ReadWholeFile(folder / "old.csv"), "kept");
}

TEST_F(ProgramOnLogs, FlagsReachTheReaders) {
  folder.Write("t", "01/02/2024;caf\xe9;1,234\nbad\n");
  EXPECT_EQ(Run("pannier convert t --input-format TSV --column time=1,key=2 --column cost=3:s "
                "--date-order dmy --decimal-mark comma --encoding cp1252 --default-size 1kB "
                "--malformed skip 2>/dev/null"),
            0);
  EXPECT_EQ(out, "time,key,size,cost\n1706745600,caf\xc3\xa9,1000,1234\n");
  EXPECT_EQ(Run("echo /a 200 5 9000 | pannier convert - --log-format '%U %s %b %D'"), 0);
  EXPECT_EQ(out, "time,key,size,cost\n0,/a,5,9\n");
}

TEST_F(ProgramOnLogs, AMistakeInTheFlagsIsNamedWithStatusTwo) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"--input-format sqid", "did you mean 'squid'"},
      {"--input-format custom", "--log-format"},
      {"--input-format w3c --log-format %r", "does not go with"},
      {"--column sise=2", "did you mean 'size'"},
      {"--column key=0", "counted from 1"},
      {"--column key=a,key=b", "given twice"},
      {"--status 2000", "--status"},
      {"--sample 0", "--sample"},
      {"--encoding runes", "unknown encoding"},
      {"- -", "- is given twice"},
      {"--to json", "--to"},
      {"-o log", "would replace"},
      {"-o t.csv.gz", "not be compressed"},
  };
  for (const auto& [arguments, message] : cases) {
    EXPECT_EQ(Run("pannier convert log " + arguments), 2) << arguments;
    EXPECT_THAT(out, HasSubstr(message));
  }
  EXPECT_EQ(Run("pannier convert --help"), 0);
  EXPECT_THAT(out, HasSubstr("Example:\n  pannier convert"));
}

}  // namespace
}  // namespace pannier
