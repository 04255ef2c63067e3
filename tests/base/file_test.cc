#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <climits>
#include <filesystem>
#include <string>
#include <system_error>

#include "base/file.h"
#include "format/scratch_folder.h"

namespace pannier {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;

class Staged : public testing::TestWithParam<StagedFile::Staging> {
 protected:
  static void Replace(const std::string& path) {
    StagedFile staged(path, GetParam());
    staged.file().Write("new");
    staged.Commit();
  }

  const ScratchFolder folder;
};

TEST_P(Staged, OnlyACommitReplacesTheFile) {
  const std::string path = folder.Write("file", "old");
  {
    StagedFile staged(path, GetParam());
    staged.file().Write("abandoned");
    EXPECT_EQ(fcntl(staged.file().descriptor(), F_GETFD), FD_CLOEXEC);
  }
  EXPECT_EQ(ReadWholeFile(path), "old");
  Replace(path);
  EXPECT_EQ(ReadWholeFile(path), "new");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_THAT(folder.Names(), ElementsAre("file"));
}

TEST_P(Staged, FailedRenameLeavesNoTemporary) {
  {
    StagedFile staged(folder / "taken", GetParam());
    fs::create_directory(folder / "taken");
    EXPECT_THROW(staged.Commit(), std::system_error);
  }
  EXPECT_THAT(folder.Names(), ElementsAre("taken"));
}

TEST_P(Staged, WritesThroughALinkAndToTheLongestName) {
  const std::string target = folder.Write("elsewhere/" + std::string(NAME_MAX, 'n'), "old");
  fs::create_symlink(target, folder / "link");
  Replace(folder / "link");
  EXPECT_TRUE(fs::is_symlink(folder / "link"));
  EXPECT_EQ(ReadWholeFile(target), "new");
}

TEST_P(Staged, ReplacesNothingButARegularFile) {
  ASSERT_EQ(mkfifo((folder / "fifo").c_str(), S_IRWXU), 0);
  fs::create_symlink("nowhere", folder / "dangling");
  for (const std::string& path : {folder / "fifo", folder / "dangling", folder / "", folder / "a/b",
                                  folder / std::string("nul\0", 4), std::string()}) {
    EXPECT_THROW(Replace(path), std::system_error) << path;
  }
  EXPECT_TRUE(fs::is_fifo(folder / "fifo"));
  EXPECT_THAT(folder.Names(), ElementsAre("dangling", "fifo"));
}

INSTANTIATE_TEST_SUITE_P(EitherWay, Staged,
                         testing::Values(StagedFile::Staging::kNamelessIfPossible,
                                         StagedFile::Staging::kNamed));

}  // namespace
}  // namespace pannier
