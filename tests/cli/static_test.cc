// Plans and replays with the built program, where PANNIER_TRACES names a folder with
// nasa.csv[.zst].
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <string>

#include "format/scratch_folder.h"

namespace pannier {
namespace {

TEST(RealTracesProgram, APlanFromTheFirstHalfOfNasaBeatsLruOnTheSecond) {
  const char* const traces = std::getenv("PANNIER_TRACES");
  if (traces == nullptr || *traces == '\0') GTEST_SKIP() << "PANNIER_TRACES is not set";
  const ScratchFolder folder;
  const std::string script = "set -e; pannier='" PANNIER_PROGRAM "'; out='" + folder.path() + R"('
    zstd -dcf "$PANNIER_TRACES"/nasa.csv* | tail -n +2 >"$out/all"
    cd "$out"
    head -n 124561 all | "$pannier" plan - --budget 4670229 -o plan >summary
    tail -n +124562 all |
      "$pannier" replay - --policy static,lru --budget 4670229 --set static.snapshot=plan >table)";
  ASSERT_EQ(std::system(script.c_str()), 0);  // NOLINT(cert-env33-c): a shell is the point.
  const std::string table = ReadWholeFile(folder / "table");
  EXPECT_THAT(table, testing::ContainsRegex("static +4.5 MiB  85.76%"));
  EXPECT_THAT(table, testing::ContainsRegex("lru +4.5 MiB  66.94%"));
}

}  // namespace
}  // namespace pannier
