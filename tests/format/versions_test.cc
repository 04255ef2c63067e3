// Files of earlier and of later releases, as users meet them: through C++, C and the program. The
// files in golden/ were written once, and must never be written again.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/in_shell.h"
#include "format/snapshot_layout.h"
#include "format/trace_layout.h"
#include "pannier/cache.h"
#include "pannier/pannier.h"

namespace pannier {
namespace {

using namespace std::literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Blocks = std::vector<std::pair<uint16_t, std::string>>;

std::string Golden(const std::string& name) { return PANNIER_GOLDEN_FILES "/" + name; }

std::string Page() {
  std::string page;
  for (int i = 0; i < 100; ++i) page += "<p>Hello</p>";
  return page;
}

Blocks BlocksOf(const std::string& path) {
  const BlockReader reader(path);
  Blocks blocks;
  for (std::optional<Block> block = reader.First(); block; block = reader.After(*block)) {
    reader.Append(*block, blocks.emplace_back(block->type, "").second);
  }
  return blocks;
}

// With one byte of one block changed.
Blocks Changed(Blocks blocks, size_t block, size_t place, char byte) {
  blocks.at(block).second.at(place) = byte;
  return blocks;
}

Blocks WithSecondBlock(Blocks blocks, uint16_t type) {
  blocks.emplace(blocks.begin() + 1, type, "new");
  return blocks;
}

FileKind NextVersionOf(FileKind kind) {
  ++kind.version;
  return kind;
}

class Versions : public InShell {
 protected:
  struct Later {
    FileKind kind;
    Blocks blocks;
    std::string cause;
  };

  void Write(const FileKind& kind, const Blocks& blocks) const {
    File file = File::TryOpenAt(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, path);
    BlockWriter writer(file, kind);
    for (const auto& [type, contents] : blocks) writer.Write(type, contents);
  }

  // All that the program says of a file but its size.
  std::string Listing(const std::string& file) {
    EXPECT_EQ(Run("pannier inspect --list '" + file + "' 2>/dev/null"), 0);
    return out.substr(out.find('\n', out.find("file_bytes")));
  }

  const std::string path = folder / "file";
};

TEST_F(Versions, ASaveOfVersionOneRestoresValuesCostsTagsAndLifetimes) {
  for (const std::string compression : {"none", "lz4"}) {
    Cache cache("budget=1MiB clock=manual compression=" + compression);
    cache.AdvanceClock(4s);  // To the moment of the save.
    EXPECT_EQ(cache.Load(Golden("version1-save.snapshot")), 3);
    EXPECT_EQ(cache.Get("plain").view(), "hello");
    EXPECT_EQ(cache.GetStats().cost_saved, 2.5);
    EXPECT_EQ(cache.Get("page").view(), Page());
    cache.EraseTag("blue");
    EXPECT_FALSE(cache.Contains("page"));
    cache.AdvanceClock(5s);
    EXPECT_EQ(cache.Get("brief").view(), "soon gone");
    cache.AdvanceClock(1s);
    EXPECT_FALSE(cache.Contains("brief"));
    cache.AdvanceClock(1h - 11s);  // It was saved under idle=1h.
    EXPECT_TRUE(cache.Contains("plain"));
    cache.AdvanceClock(1s);
    EXPECT_FALSE(cache.Contains("plain"));
  }
}

TEST_F(Versions, APlanOfVersionOneIsAWorkingSet) {
  const std::string plan = Golden("version1-plan.snapshot");
  const SnapshotHeader header = SnapshotReader(plan).header();
  EXPECT_EQ(header.origin, SnapshotHeader::Origin::kPlan);
  EXPECT_EQ(header.objective, Objective::kCost);
  EXPECT_EQ(header.budget, 64 << 10);
  Cache cache("budget=1MiB policy=static");
  EXPECT_EQ(cache.SetWorkingSet(plan), Status::kOk);
  EXPECT_EQ(cache.Get("page").view(), Page());
  EXPECT_FALSE(cache.Contains("absent"));
  EXPECT_EQ(cache.Put("absent", std::string(100, 'v')), Status::kOk);
  EXPECT_EQ(cache.Put("stranger", "v"), Status::kNotAdmitted);
}

TEST_F(Versions, ATraceOfVersionOneReplays) {
  EXPECT_EQ(Run("pannier convert '" + Golden("version1.trace") + "' 2>/dev/null"), 0);
  EXPECT_THAT(out, testing::StartsWith("time,key,size,cost\n0,a,300,2.5\n0.000001,a,300,2.5\n"));
  EXPECT_EQ(std::ranges::count(out, '\n'), 1 + 6);
}

TEST_F(Versions, WhatALaterReleaseMayAddIsPassedOver) {
  for (const auto& [kind, name] :
       {std::pair(kSnapshotKind, "version1-save.snapshot"), {kTraceKind, "version1.trace"}}) {
    Blocks blocks;
    for (const auto& [type, contents] : BlocksOf(Golden(name))) {
      if (!blocks.empty()) blocks.emplace_back(kFirstOptionalType, "an optional block");
      const bool may_grow = type != kRecordsBlock;  // As events in a trace.
      blocks.emplace_back(type, contents + (may_grow ? "a further field" : ""));
    }
    Write(kind, blocks);
    EXPECT_EQ(Listing(path), Listing(Golden(name)));
    if (kind.tag == kSnapshotKind.tag) {
      EXPECT_EQ(Cache("budget=1MiB clock=manual").Load(path), 3);
    }
    std::string damaged = ReadWholeFile(path);
    damaged.at(damaged.find("an optional block")) = 'A';
    EXPECT_EQ(Run("pannier inspect " + folder.Write("damaged", damaged)), 1);
    EXPECT_THAT(out, HasSubstr("fails its checksum"));
  }
}

TEST_F(Versions, ASnapshotThatNeedsALaterReleaseIsRefusedAsSuch) {
  const Blocks good = BlocksOf(Golden("version1-save.snapshot"));
  const std::vector<Later> files = {
      {NextVersionOf(kSnapshotKind), good, "a snapshot of version 2"},
      {kSnapshotKind, Changed(good, 0, 0, 2), "unknown origin"},
      {kSnapshotKind, Changed(good, 0, 1, 3), "objective"},
      {kSnapshotKind, Changed(good, 0, 2, 2), "compression"},
      {kSnapshotKind, Changed(good, 1, 0, 0x41), "unknown flags"},
      {kSnapshotKind, Changed(good, 1, 0, 3), "unknown flags"},
      {kSnapshotKind, WithSecondBlock(good, kFirstOptionalType - 1), "unknown type"}};
  const std::string settings = "budget=1MiB policy=static";
  for (const Later& file : files) {
    Write(file.kind, file.blocks);
    const auto says_so = AllOf(HasSubstr("from a later release"), HasSubstr(file.cause));
    Cache cache(settings);
    EXPECT_THAT([&] { cache.Load(path); }, ThrowsMessage<Error>(says_so));
    EXPECT_THAT([&] { cache.SetWorkingSet(path); }, ThrowsMessage<Error>(says_so));
    EXPECT_EQ(cache.GetStats().entries, 0);

    pannier_cache* from_c = nullptr;
    EXPECT_EQ(pannier_open((settings + " static.snapshot=" + path).c_str(), &from_c),
              PANNIER_BAD_FILE);
    EXPECT_THAT(pannier_last_error(), says_so);
    ASSERT_EQ(pannier_open("budget=1MiB", &from_c), PANNIER_OK);
    EXPECT_EQ(pannier_load(from_c, path.c_str(), nullptr), PANNIER_BAD_FILE);
    EXPECT_THAT(pannier_last_error(), says_so);
    pannier_close(from_c);

    EXPECT_EQ(Run("pannier inspect file"), 1);
    EXPECT_THAT(out, says_so);
  }
}

TEST_F(Versions, ATraceThatNeedsALaterReleaseIsRefusedAsSuch) {
  const Blocks good = BlocksOf(Golden("version1.trace"));
  const std::vector<Later> files = {{NextVersionOf(kTraceKind), good, "a trace of version 2"},
                                    {kTraceKind, Changed(good, 0, 0, 3), "unknown flags"},
                                    {kTraceKind, Changed(good, 1, 0, 0x0c), "unknown event"},
                                    {kTraceKind, Changed(good, 2, 0, 3), "unknown cause"},
                                    {kTraceKind, WithSecondBlock(good, 5), "unknown type"}};
  for (const Later& file : files) {
    Write(file.kind, file.blocks);
    for (const char* const command : {"pannier inspect file", "pannier replay file"}) {
      EXPECT_EQ(Run(command), 1);
      EXPECT_THAT(out, AllOf(HasSubstr("from a later release"), HasSubstr(file.cause)));
    }
  }
}

}  // namespace
}  // namespace pannier
