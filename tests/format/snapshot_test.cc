#include "format/snapshot.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <random>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include "base/hash.h"
#include "format/scratch_folder.h"
#include "format/snapshot_layout.h"
#include "pannier/put.h"
#include "pannier/status.h"

namespace pannier {
namespace {

using namespace std::string_literals;
using namespace std::string_view_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Order = SnapshotCursor::Order;

struct Item {
  SnapshotEntry entry;
  std::string value = {};
};

constexpr SnapshotHeader kHeader = {
    .origin = SnapshotHeader::Origin::kSave,
    .objective = Objective::kBytes,
    .compression = Compression::kLz4,
    .budget = 0x0102030405,
    .written = {.wall_ms = 1'700'000'000'123, .monotonic = 42 * kSecond, .time_base = 0xfeedface}};

// The letter z, a match of 24 more, and five literals.
constexpr std::string_view kThirtyZs = "\x1fz\x01\x00\x05\x50zzzzz"sv;

// What version1.snapshot holds: every field, and every place for a value.
std::vector<Item> Sample() {
  return {
      {{.key = "/", .size = 5, .stored_size = 5, .uses = 300, .form = ValueForm::kRaw}, "hello"},
      {{.key = "\0\xff\n"sv, .size = kMaxValueSize, .stored_size = 7, .cost = 0.1, .uses = 2}},
      {{.key = "large", .size = 65'537, .stored_size = 65'537, .form = ValueForm::kRaw},
       std::string(65'537, 'x')},
      {{.key = "packed",
        .size = 30,
        .stored_size = kThirtyZs.size(),
        .form = ValueForm::kLz4,
        .lifetime = kNever - 1,
        .idle = 0,
        .tags = {"red", ""}},
       std::string(kThirtyZs)},
      {{.key = "", .cost = 0, .uses = UINT64_MAX, .form = ValueForm::kRaw, .lifetime = 1}}};
}

std::string Noise(size_t size) {
  std::mt19937_64 random(size);
  std::string bytes(size, '\0');
  std::ranges::generate(bytes, [&] { return static_cast<char>(random()); });
  return bytes;
}

Item RawItem(std::string_view key, std::string value) {
  return {{.key = key, .size = value.size(), .form = ValueForm::kRaw}, std::move(value)};
}

void ExpectItems(const SnapshotReader& reader, std::vector<Item> items) {
  EXPECT_EQ(reader.header(), kHeader);
  EXPECT_EQ(reader.Verify().entries, items.size());
  for (const Order order : {Order::kBestFirst, Order::kWorstFirst}) {
    SnapshotCursor cursor(reader, order);
    for (const Item& item : items) {
      const SnapshotEntry* entry = cursor.Next();
      ASSERT_NE(entry, nullptr);
      ASSERT_TRUE(*entry == item.entry) << item.entry.key;
      ASSERT_TRUE(cursor.Value() == item.value) << item.entry.key;
    }
    EXPECT_EQ(cursor.Next(), nullptr);
    EXPECT_EQ(cursor.Next(), nullptr);
    std::ranges::reverse(items);
  }
}

class Snapshot : public testing::Test {
 protected:
  void Write(const std::vector<Item>& items) const {
    SnapshotWriter writer(path, kHeader);
    for (const Item& item : items) writer.Add(item.entry, item.value);
    writer.Commit();
  }

  // Blocks with sound checksums, whatever they hold.
  void WriteBlocks(const std::vector<std::pair<uint16_t, std::string>>& blocks,
                   const FileKind& kind = kSnapshotKind) const {
    File file = File::TryOpenAt(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, path);
    BlockWriter writer(file, kind);
    for (const auto& [type, contents] : blocks) writer.Write(type, contents);
  }

  // Why the file is refused.
  std::string Cause() const {
    try {
      SnapshotReader(path).Verify();
    } catch (const Error& error) {
      EXPECT_EQ(error.status(), Status::kBadFile);
      EXPECT_THAT(error.what(), testing::StartsWith(path + ": "));
      return error.what() + path.size() + 2;
    }
    return "accepted";
  }

  std::string CauseOf(std::string_view bytes) const {
    folder.Write("a.snapshot", bytes);
    return Cause();
  }

  const ScratchFolder folder;
  const std::string path = folder / "a.snapshot";
  const std::pair<uint16_t, std::string> header_block = {kHeaderBlock, EncodeHeader(kHeader)};
  const std::pair<uint16_t, std::string> end_of_one = {kEndBlock, "\1\0\0\0\0\0\0\0"s};
};

TEST_F(Snapshot, EveryFieldComesBackInEitherOrder) {
  Write(Sample());
  ExpectItems(SnapshotReader(path), Sample());
  const SnapshotTotals totals = SnapshotReader(path).Verify();
  EXPECT_EQ(totals.values, 4);
  EXPECT_EQ(totals.compressed_values, 1);
  EXPECT_EQ(totals.key_bytes, 15);
  EXPECT_EQ(totals.bytes, kMaxValueSize + 65'572);
  EXPECT_EQ(totals.stored_bytes, 65'560);
  EXPECT_EQ(totals.uses, UINT64_MAX);
}

TEST_F(Snapshot, FileOfVersionOneStillReads) {
  ExpectItems(SnapshotReader(PANNIER_GOLDEN_FILES "/version1.snapshot"), Sample());
}

TEST_F(Snapshot, MayBeEmpty) {
  Write({});
  ExpectItems(SnapshotReader(path), {});
}

TEST_F(Snapshot, HoldsManyBlocksAndTheLargestRecords) {
  const std::string noise = Noise(kMaxKeySize);
  const std::string_view text = noise;
  std::vector<Item> items(3000);
  for (size_t i = 0; i < items.size(); ++i) {
    items[i] = RawItem(text.substr(i, 9), noise.substr(i, 300));
  }
  items[700] = RawItem(text, Noise(kMaxInlineValue));
  items[700].entry.tags.assign(kMaxTags, text.substr(0, kMaxTagSize));
  items[0] = RawItem("first", Noise(kMaxInlineValue + 1));
  items[1] = RawItem("second", Noise(size_t{512} << 10));
  items.back() = RawItem("last", std::string(kMaxBlockSize + 1, 'x'));
  Write(items);
  ExpectItems(SnapshotReader(path), items);
}

TEST_F(Snapshot, BlocksAreCompressedOnlyWhereThatPays) {
  Write({RawItem("k", std::string(100'000, 'x'))});
  EXPECT_LT(std::filesystem::file_size(path), 1000);
  Write({RawItem("k", Noise(100'000))});
  EXPECT_THAT(ReadWholeFile(path), HasSubstr(Noise(100'000)));
  EXPECT_LT(std::filesystem::file_size(path), 100'220);
}

TEST_F(Snapshot, LargeValueIsReadOnlyIfAskedFor) {
  Write({RawItem("large", Noise(100'000)), RawItem("small", "v")});
  std::string bytes = ReadWholeFile(path);
  bytes[50'000] ^= 1;
  EXPECT_THAT(CauseOf(bytes), HasSubstr("fails its checksum"));
  const SnapshotReader reader(path);
  SnapshotCursor skipping(reader);
  EXPECT_EQ(skipping.Next()->key, "large");
  EXPECT_EQ(skipping.Next()->key, "small");
  SnapshotCursor reading(reader);
  reading.Next();
  EXPECT_THROW(reading.Value(), Error);
}

TEST_F(Snapshot, ReaderKeepsItsFileWhenAnotherReplacesIt) {
  Write(Sample());
  const SnapshotReader reader(path);
  Write({});
  ExpectItems(reader, Sample());
}

TEST_F(Snapshot, EveryTruncationIsRefused) {
  Write(Sample());
  const std::string bytes = ReadWholeFile(path);
  EXPECT_EQ(CauseOf(""), "the file is empty");
  for (size_t size = 1; size < bytes.size(); ++size) {
    ASSERT_EQ(CauseOf(bytes.substr(0, size)), "cut off at byte " + std::to_string(size));
  }
  EXPECT_THAT(CauseOf(bytes + '\0'), HasSubstr("goes on after its end"));
}

TEST_F(Snapshot, EveryFlippedBitIsRefused) {
  Write(Sample());
  const std::string bytes = ReadWholeFile(path);
  const File file = File::TryOpenAt(AT_FDCWD, path, O_WRONLY, path);
  for (size_t at = 0; at < bytes.size(); ++at) {
    for (int bit = 0; bit < 8; ++bit) {
      const auto flipped = static_cast<char>(bytes[at] ^ (1 << bit));
      ASSERT_EQ(pwrite(file.descriptor(), &flipped, 1, at), 1);
      ASSERT_THAT(Cause(), HasSubstr(at < 8 ? "not a Pannier file" : "fails its checksum")) << at;
    }
    ASSERT_EQ(pwrite(file.descriptor(), &bytes[at], 1, at), 1);
  }
  EXPECT_EQ(Cause(), "accepted");
}

TEST_F(Snapshot, WholeBlocksInTheWrongOrderAreRefused) {
  Write({RawItem("k", Noise(size_t{768} << 10))});
  const BlockReader blocks(path);
  const Block second = *blocks.After(*blocks.After(*blocks.After(*blocks.First())));
  const Block third = *blocks.After(second);
  std::string bytes = ReadWholeFile(path);
  std::swap_ranges(&bytes[second.offset], &bytes[second.end()], &bytes[third.offset]);
  EXPECT_THAT(CauseOf(bytes), HasSubstr("has a head that fails its checksum"));
}

TEST_F(Snapshot, OtherFilesAreRefusedForWhatTheyAre) {
  EXPECT_THAT([&] { Cause(); },
              ThrowsMessage<std::system_error>(HasSubstr(path + ": cannot open")));
  ASSERT_EQ(mkfifo(path.c_str(), S_IRWXU), 0);
  EXPECT_EQ(Cause(), "not a regular file");
  EXPECT_EQ(CauseOf("time,key,size\n"), "not a Pannier file");
  WriteBlocks({}, {.tag = "ELSE", .name = "", .version = 1});
  EXPECT_EQ(Cause(), "not a snapshot, but a Pannier file of kind 'ELSE'");
  WriteBlocks({}, {.tag = "SNAP", .name = "", .version = 2});
  EXPECT_EQ(Cause(),
            "a snapshot of version 2, from a later release; this one reads up to version 1");
}

TEST_F(Snapshot, AbsurdBlockLengthsAreRefused) {
  WriteBlocks({});
  const std::string preamble = ReadWholeFile(path);
  const auto cause = [&](uint16_t codec, uint32_t size, uint32_t stored, uint32_t previous = 0) {
    std::string head;
    for (const uint16_t field : {kHeaderBlock, codec}) AppendFixed(head, field);
    for (const uint32_t field : {size, stored, previous, 0U, 0U}) AppendFixed(head, field);
    AppendFixed<uint64_t>(head, XXH3_64bits_withSeed(head.data(), head.size(), preamble.size()));
    return CauseOf(preamble + head + std::string(100, 'x'));
  };
  EXPECT_THAT(cause(0, UINT32_MAX, UINT32_MAX), HasSubstr("impossible length"));
  EXPECT_THAT(cause(0, 10, 20), HasSubstr("impossible length"));
  EXPECT_THAT(cause(1, kMaxBlockSize, 100), HasSubstr("impossible length"));
  EXPECT_THAT(cause(0, kMaxBlockSize, kMaxBlockSize), HasSubstr("cut off"));
  EXPECT_THAT(cause(2, 10, 10), HasSubstr("from a later release"));
  EXPECT_THAT(cause(0, 10, 10, UINT32_MAX), HasSubstr("out of place"));
}

TEST_F(Snapshot, AbsurdRecordsAreRefused) {
  const std::string half_terabyte = "\x80\x80\x80\x80\x80\x10";
  const std::string most = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"\0\1k\1\1\1"s, "accepted"},
      {"\0\1k\1\1\1\0\1l\1\1\1"s, "claims 1 entries and holds 2"},
      {"\0\1k\1\1"s, "an impossible length"},
      {"\0"s + most + "k\1\1\1", "an impossible length"},
      {"\0\1k\1\1\xff"s + most, "an impossible length"},
      {"\0\1k"s + most + "\1\1", "an impossible size"},
      {"\0\x80\x80\4"s + std::string(65'536, 'k') + "\1\1\1", "a key that is too long"},
      {"\4\1k\1\1\1\0\0\0\0\0\0\xf8\x7f"s, "not finite"},
      {"\x20\1k\1\1\1" + most, "too many tags"},
      {"\1\1k\2\1\1\1v", "does not match its size"},
      {"\1\1k" + half_terabyte + "\1\1" + half_terabyte, "a value of the wrong length"},
      {"\1\1k" + half_terabyte + "\1\1" + half_terabyte + "\0\1l\1\1\1"s, "goes on after its end"},
      {"\2\1k\x80\x80\x80\x80\4\1\1\1v", "does not match its size"},
      {"\2\1k\x1f\1\1\x0b"s.append(kThirtyZs), "the value of 'k' does not decompress"}};
  for (const auto& [records, cause] : cases) {
    WriteBlocks({header_block, {kRecordsBlock, records}, end_of_one});
    EXPECT_THAT(Cause(), HasSubstr(cause));
  }
}

TEST_F(Snapshot, BlocksThatMakeNoSnapshotAreRefused) {
  const std::pair<uint16_t, std::string> record = {kRecordsBlock, "\0\1k\1\1\1"s};
  WriteBlocks({{kHeaderBlock, "short"}, record, end_of_one});
  EXPECT_THAT(Cause(), HasSubstr("is no header"));
  WriteBlocks({record, end_of_one});
  EXPECT_THAT(Cause(), HasSubstr("is no header"));
  WriteBlocks({header_block, {kValueBlock, "v"}, record, end_of_one});
  EXPECT_THAT(Cause(), HasSubstr("wrong type"));
  WriteBlocks({header_block, record, {kValueBlock, "v"}, end_of_one});
  EXPECT_THAT(Cause(), HasSubstr("a value of the wrong length"));
  WriteBlocks({header_block, record, {kEndBlock, std::string(8, '\xff')}});
  EXPECT_THAT(Cause(), HasSubstr("claims 18446744073709551615 entries and holds 1"));
}

TEST_F(Snapshot, WriterRefusesWhatAReaderWould) {
  SnapshotWriter writer(path, kHeader);
  const std::string text(kMaxKeySize + 1, 'k');
  EXPECT_THROW(writer.Add({.key = text}), std::invalid_argument);
  EXPECT_THROW(writer.Add({.tags = {text}}), std::invalid_argument);
  EXPECT_THROW(writer.Add({.cost = -1}), std::invalid_argument);
  EXPECT_THROW(writer.Add({.size = 2, .form = ValueForm::kRaw}, "v"), std::invalid_argument);
  EXPECT_THROW(writer.Add({.size = 1}, "v"), std::invalid_argument);
}

TEST_F(Snapshot, FullDiskLeavesTheLastGoodFile) {
  Write(Sample());
  const auto write_with_room = [&](rlim_t room) {
    rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    const rlimit limit = {.rlim_cur = room, .rlim_max = before.rlim_max};
    const auto handler = std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &limit);
    std::string failure;
    try {
      Write({RawItem("k", Noise(100))});
    } catch (const std::system_error& error) {
      failure = error.what();
    }
    setrlimit(RLIMIT_FSIZE, &before);
    (void)std::signal(SIGXFSZ, handler);
    return failure;
  };
  const std::string good = ReadWholeFile(path);
  rlim_t room = 0;
  for (std::string failure; !(failure = write_with_room(room)).empty(); ++room) {
    ASSERT_THAT(failure, HasSubstr(path + ": cannot write"));
    ASSERT_EQ(ReadWholeFile(path), good);
    ASSERT_THAT(folder.Names(), ElementsAre("a.snapshot"));
  }
  EXPECT_EQ(room, std::filesystem::file_size(path));
}

TEST_F(Snapshot, KillDuringAWriteLeavesTheLastGoodFile) {
  Write(Sample());
  const auto write_and_die = [&] {
    SnapshotWriter writer(path, kHeader);
    const Item item = RawItem("k", Noise(300'000));
    writer.Add(item.entry, item.value);
    (void)raise(SIGKILL);
  };
  EXPECT_EXIT(write_and_die(), testing::KilledBySignal(SIGKILL), "");
  ExpectItems(SnapshotReader(path), Sample());
  const bool has_nameless_files =
      File::TryOpenAt(AT_FDCWD, folder.path(), O_WRONLY | O_TMPFILE, "").is_open();
  EXPECT_EQ(folder.Names().size(), has_nameless_files ? 1 : 2);
}

TEST(Moment, TimeBaseStaysWhileTheClocksMoveOn) {
  const Moment before = Moment::Now();
  const Nanos between = Clock(false).Now();
  const Moment after = Moment::Now();
  EXPECT_EQ(before.time_base, after.time_base);
  EXPECT_EQ(before.time_base != 0, std::filesystem::exists("/proc/sys/kernel/random/boot_id"));
  EXPECT_LE(before.monotonic, between);
  EXPECT_LE(between, after.monotonic);
  EXPECT_NEAR(after.wall_ms / 1000.0, time(nullptr), 600);
}

}  // namespace
}  // namespace pannier
