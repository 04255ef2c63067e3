// Each call that a save, a restore or a trace makes on a file goes wrong in turn.

#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <csignal>
#include <filesystem>
#include <system_error>

#include "base/file.h"
#include "engine/features.h"
#include "engine/process.h"
#include "faults/injection.h"
#include "format/scratch_folder.h"
#include "format/trace_reader.h"

namespace pannier {
namespace {

using testing::ElementsAre;
using testing::IsSupersetOf;

constexpr uint64_t kEntries = 8;
constexpr std::array kFaults = {Fault::kOneCallFails, Fault::kDiskFills, Fault::kInterruption,
                                Fault::kShortTransfers};
constexpr std::array kFileSystems = {FileSystem::kUsual, FileSystem::kWithoutNamelessFiles};

class BadDisk : public EveryPolicy {
 protected:
  BadDisk() {
    cache.Put("only", "the last good snapshot has this");
    cache.Save(path);
    good = ReadWholeFile(path);
    cache.Clear();
    for (uint64_t key = 0; key < kEntries; ++key) cache.Put(Key(key), Noise(key, 1000));
  }

  // Calls check(whether `work` reported a failure) after each fault at each call. Returns the calls
  // whose failure was reported.
  std::set<std::string_view> FailEachCall(FileSystem file_system, const std::function<void()>& work,
                                          const std::function<void(bool)>& check) {
    std::set<std::string_view> reported;
    const size_t descriptors = OpenDescriptors();
    for (const Fault fault : kFaults) {
      for (size_t number = 0; number == 0 || !StruckCall().empty(); ++number) {
        SCOPED_TRACE(testing::Message() << "fault " << static_cast<int>(fault) << ", " << number);
        folder.Write("file", good);
        bool failed = false;
        try {
          const Injection injection(fault, number, file_system);
          work();
        } catch (const std::system_error& error) {
          failed = true;
          if (fault == Fault::kOneCallFails) reported.insert(StruckCall());
          EXPECT_TRUE(fault == Fault::kOneCallFails || fault == Fault::kDiskFills) << error.what();
          EXPECT_EQ(error.code().value(), fault == Fault::kDiskFills ? ENOSPC : EIO);
        }
        check(failed);
      }
    }
    EXPECT_EQ(OpenDescriptors(), descriptors);
    EXPECT_TRUE(Sound(cache));
    return reported;
  }

  bool HasLastGoodSnapshot() const { return ReadWholeFile(path) == good; }
  bool HasNewSnapshot() const { return Open("budget=1MiB").Load(path) == kEntries; }

  // Returns how a child that runs `work` ends, as waitpid has it.
  static int StatusOfChild(const std::function<void()>& work) {
    const pid_t child = fork();
    if (child == 0) {
      work();
      _exit(0);
    }
    int status = -1;
    waitpid(child, &status, 0);
    return status;
  }

  const ScratchFolder folder;
  const std::string path = folder / "file";
  Cache cache = Open("budget=1MiB");
  std::string good;
};

INSTANTIATE_TEST_SUITE_P(, BadDisk, testing::ValuesIn(EveryPolicySettings()), NameOfSettings);

TEST_P(BadDisk, SaveReplacesTheSnapshotWholeOrSaysWhyNot) {
  for (const FileSystem file_system : kFileSystems) {
    bool synced_before_replacing = false;
    const auto check = [&](bool failed) {
      EXPECT_TRUE(HasNewSnapshot() || (failed && HasLastGoodSnapshot()));
      EXPECT_THAT(folder.Names(), ElementsAre("file"));
      synced_before_replacing |= StruckCall() == "fsync" && HasLastGoodSnapshot();
    };
    const auto save = [&] { cache.Save(path); };
    EXPECT_THAT(FailEachCall(file_system, save, check),
                IsSupersetOf({"openat", "write", "fsync", "renameat"}));
    EXPECT_TRUE(synced_before_replacing);
  }
}

TEST_P(BadDisk, RestoreAndTraceAreWholeOrSayWhyNot) {
  const auto restore = [&] { cache.Load(path); };
  const auto check_restore = [&](bool failed) { EXPECT_EQ(cache.Erase("only"), !failed); };
  EXPECT_THAT(FailEachCall(FileSystem::kUsual, restore, check_restore),
              IsSupersetOf({"openat", "pread"}));

  const auto trace = [&] {
    cache.StartTrace({path});
    for (uint64_t key = 0; key < kEntries; ++key) EXPECT_TRUE(cache.Get(Key(key)));
    cache.StopTrace();
  };
  const auto check_trace = [&](bool failed) {
    if (failed) return;
    TraceReader reader{BlockReader(path)};
    while (reader.Next() != nullptr) {
    }
    EXPECT_EQ(reader.totals().events, kEntries);
    EXPECT_FALSE(reader.totals().cut_off);
  };
  EXPECT_THAT(FailEachCall(FileSystem::kUsual, trace, check_trace),
              IsSupersetOf({"openat", "write", "close"}));
}

void LetTwoHoursPass(const ScratchFolder& folder) {
  for (const std::string& name : folder.Names()) {
    std::filesystem::last_write_time(folder / name,
                                     std::filesystem::last_write_time(folder / name) - 2h);
  }
}

TEST_P(BadDisk, KilledSavesLeaveAWholeSnapshotAndNoPileOfFiles) {
  for (const FileSystem file_system : kFileSystems) {
    size_t most_files = 0;
    for (size_t number = 0;; ++number) {
      folder.Write("file", good);
      LetTwoHoursPass(folder);
      const int status = StatusOfChild([&] {
        const Injection injection(Fault::kKill, number, file_system);
        cache.Save(path);
      });
      EXPECT_TRUE(HasLastGoodSnapshot() || HasNewSnapshot()) << number;
      most_files = std::max(most_files, folder.Names().size());
      if (status == 0) break;
      ASSERT_EQ(WTERMSIG(status), SIGKILL);
    }
    EXPECT_EQ(most_files, 2U);
    EXPECT_THAT(folder.Names(), ElementsAre("file"));
  }
}

TEST(Saving, RemovesNoFileButAnAbandonedTemporary) {
  const ScratchFolder folder;
  StagedFile in_progress(folder / "other", StagedFile::Staging::kNamed);
  for (const char* name : {".pannier-1.tmp", ".pannier-.tmp", ".pannier-1.tmp~", "1.tmp"}) {
    folder.Write(name, "");
  }
  LetTwoHoursPass(folder);
  // As from another host, whose lock does not show.
  folder.Write(".pannier-2.tmp", "");
  Cache("budget=1MiB").Save(folder / "file");
  in_progress.Commit();
  EXPECT_THAT(folder.Names(), ElementsAre(".pannier-.tmp", ".pannier-1.tmp~", ".pannier-2.tmp",
                                          "1.tmp", "file", "other"));
}

TEST(Saving, PastTheLimitOnFileSizesIsAnErrorAndNoSignal) {
  const ScratchFolder folder;
  const Cache cache("budget=1MiB");
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
  const rlimit tiny = {10, before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &tiny), 0);
  EXPECT_THROW(cache.Save(folder / "file"), std::system_error);
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &before), 0);
}

}  // namespace
}  // namespace pannier
