// What holds for every format: compression, encodings, limits, several files, and samples.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <deque>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "replay/input/decompress.h"
#include "replay/input/line_reader.h"
#include "replay/input/packing.h"
#include "replay/input/reading.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

using namespace std::string_literals;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

void NoWarning(const std::string& warning) { ADD_FAILURE() << warning; }

std::string ReadSeveral(const std::vector<std::string>& contents,
                        const InputOptions& options = {}) {
  std::deque<ScratchFile> files;
  std::vector<std::string> paths;
  paths.reserve(contents.size());
  for (const std::string& bytes : contents) paths.push_back(files.emplace_back(bytes).path());
  return ReadPaths(paths, options);
}

TEST(Encodings, WideTextAndCodePagesGiveTheSameKeys) {
  const std::string text = "1,caf\xe9,5\r\n";
  const std::string clean = "1 caf\xc3\xa9 5 1;";
  for (const std::string& bytes :
       {"\xff\xfe" + Widened(text, 2, 0), "\xfe\xff" + Widened(text, 2, 1), Widened(text, 2, 0),
        Widened(text, 2, 1), "\xff\xfe\0\0"s + Widened(text, 4, 0), Widened(text, 4, 3),
        Gzip("\xff\xfe" + Widened(text, 2, 0) + "2")}) {
    EXPECT_EQ(Read(bytes), clean);
  }
  EXPECT_EQ(Read(text, {.encoding = "cp1252"}), clean);
  EXPECT_EQ(Read(text, {.encoding = "utf-8"}), "input: byte 6 is not utf-8");
  EXPECT_THAT(Read(text + "2,caf\xc3\xa9,5\n"), StartsWith("some keys are UTF-8 and others"));
}

TEST(Encodings, WideLinesAsLongAsARecordAreNotOracleGeneral) {
  EXPECT_EQ(Read(Widened("1,a,5\n2,b,6\n", 4, 0)), "1 a 5 1;2 b 6 1;");
}

TEST(Encodings, WhatIsNotTextIsNamed) {
  EXPECT_THAT(Read("PK\3\4 and so on"), HasSubstr("a zip archive or a workbook"));
  EXPECT_THAT(Read("\177ELF\2\1\1 and so on"), HasSubstr("it is binary"));
  EXPECT_EQ(Read(std::string(100'000, '\0') + "1,a,5\n"), "1 a 5 1;");
  EXPECT_EQ(ReadPaths({"/no/such.csv"}), "/no/such.csv: cannot open: No such file or directory");
  EXPECT_EQ(ReadPaths({"/"}), "/: cannot read: Is a directory");
}

TEST(Limits, ALineMayBeAsLongAsTheLimitAndAnEndlessOneIsRefused) {
  const std::string key(kMaxLineSize - 4, 'k');
  EXPECT_TRUE(Read("1," + key + ",2\r\n1,a,1\n") == "1 " + key + " 2 1;1 a 1 1;");
  EXPECT_THAT(ReadPaths({"/dev/zero"}),
              HasSubstr("line 1: the line is longer than the limit of 1MiB"));
}

TEST(Limits, AStreamThatGrowsAbsurdlyIsRefused) {
  const std::string frame = Zstd("1,a,1" + std::string(kMaxLineSize - 6, ' ') + "\n");
  std::string packed;
  for (uint64_t size = 0; size < kFreeExpansion; size += kMaxLineSize) packed += frame;
  EXPECT_THAT(Read(packed + frame), HasSubstr("grows more than the limit of 1000 times"));
  // The header of a frame that claims 2^60 bytes.
  EXPECT_THAT(Read("\x28\xb5\x2f\xfd\xe0\0\0\0\0\0\0\0\x10\1\0\0"s), HasSubstr("limit of 128MiB"));
}

TEST(Compression, LinesSurviveBufferBoundaries) {
  std::string contents;
  Random random(1);
  constexpr int kLines = 30'000;
  for (int i = 0; i < kLines; ++i) contents += "1," + std::to_string(random()) + ",1\r\n";
  const std::string plain = Read(contents);
  EXPECT_TRUE(Read(Zstd(contents)) == plain);
  EXPECT_TRUE(Read(Gzip(contents)) == plain);
  EXPECT_TRUE(Read(Widened(contents, 2, 0)) == plain);
  EXPECT_THAT(Read(contents + "x\n"),
              StartsWith("input: line " + std::to_string(kLines + 1) + ":"));
}

TEST(Compression, AStreamThatIsCutOffOrRunsOnIsAnError) {
  for (const std::string& packed : {Zstd("1,a,10\n2,b,20\n"), Gzip("1,a,10\n2,b,20\n")}) {
    for (size_t size = 4; size < packed.size(); ++size) {
      EXPECT_THAT(Read(packed.substr(0, size)), EndsWith("it is cut off")) << size;
    }
    EXPECT_THAT(Read(packed + "3,c,30\n"), StartsWith("input: cannot decompress"));
  }
}

TEST(SeveralFiles, OfAnyCompressionArePutInTimeOrder) {
  const std::string skippable_frame("\x50\x2a\x4d\x18\0\0\0\0", 8);
  const std::vector<std::string> files = {skippable_frame + Zstd("3,a,") + Zstd("1\n"),
                                          Gzip("time,key,size\n2,") + Gzip("b,2\n"), "1,a,3,4"};
  EXPECT_EQ(ReadSeveral(files), "1 a 3 4;2 b 2 1;3 a 1 1;");
  EXPECT_EQ(ReadSeveral(files, {.keep_order = true}), "3 a 1 1;2 b 2 1;1 a 3 4;");
  EXPECT_THAT(ReadSeveral({"2,b,1\n", "", "1,a,1\n"}), EndsWith(": no requests\n1 a 1 1;2 b 1 1;"));
}

TEST(SeveralFiles, ThatOverlapAreMergedUnlessEachHasItsOwnClock) {
  EXPECT_EQ(
      ReadSeveral(
          {"1700000002,c,1\n1700000003,d,1\n", "1700000001,a,1\n1700000002,b,1\n1700000004,e,1\n"}),
      "1700000001 a 1 1;1700000002 b 1 1;1700000002 c 1 1;1700000003 d 1 1;1700000004 e 1 1;");
  EXPECT_EQ(ReadSeveral({"0,a,1\n1,b,1\n", "0,c,1\n1,d,1\n"}), "0 a 1 1;1 b 1 1;0 c 1 1;1 d 1 1;");
  EXPECT_EQ(ReadSeveral({"5,a,1\n", "key,size\nb,1\n", "1,c,1\n"}), "5 a 1 1;6 b 1 1;1 c 1 1;");
}

TEST(SeveralFiles, MayBeMoreThanCanBeOpenAtOnce) {
  constexpr int kFiles = 1500;
  std::vector<std::string> files;
  for (int i = kFiles; i > 0; --i) files.push_back(std::to_string(1'700'000'000 + i) + ",a,1\n");
  EXPECT_THAT(ReadSeveral(files), EndsWith("1700001499 a 1 1;1700001500 a 1 1;"));
}

TEST(Sample, KeepsEveryRequestOfAShareOfTheKeys) {
  constexpr uint64_t kKeys = 10'000;
  std::string csv;
  for (uint64_t i = 0; i < 3 * kKeys; ++i) csv += "1," + std::to_string(i % kKeys) + ",1\n";
  const auto [trace, summary] = ReadBytes(csv, {.sample = 0.1}, NoWarning);
  EXPECT_NEAR(trace.unique_keys(), 1000, 100);
  EXPECT_EQ(trace.requests(), 3 * trace.unique_keys());
  EXPECT_EQ(trace.provenance().sample, 0.1);
  EXPECT_EQ(summary.skipped_for(Skip::kSample), 3 * kKeys - trace.requests());
}

TEST(Sample, ThatAPopularKeySkewsIsNoticed) {
  std::string csv;
  for (int i = 0; i < 1000; ++i) csv += "1," + std::to_string(i) + ",1\n1,popular,1\n";
  EXPECT_THAT(Read(csv, {.sample = 0.5}), HasSubstr("where its share is 1000, so its ratios may"));
}

TEST(Progress, RisesTowardsTheSizeOfTheFiles) {
  std::string csv;
  for (int i = 0; i < 100'000; ++i) csv += "1,a,1\n";
  const ScratchFile file(csv);
  ReadProgress last;
  ReadFiles(std::vector{file.path(), file.path()}, {}, NoWarning, [&](const ReadProgress& now) {
    EXPECT_GT(now.requests, last.requests);
    EXPECT_GE(now.bytes, last.bytes);
    last = now;
  });
  EXPECT_EQ(last.total_bytes, 2 * csv.size());
  EXPECT_GT(last.bytes, csv.size());
  EXPECT_LE(last.bytes, last.total_bytes);
}

TEST(RealTraces, TheNasaLogGivesItsKnownRequests) {
  const char* const folder = std::getenv("PANNIER_TRACES");
  if (folder == nullptr || *folder == '\0') GTEST_SKIP() << "PANNIER_TRACES is not set";
  const auto [trace, summary] =
      ReadFiles(std::vector{folder + "/nasa-access.log.gz"s}, {}, NoWarning);
  EXPECT_EQ(trace.requests(), 249'123);
  EXPECT_EQ(summary.lines, 274'835);
  EXPECT_EQ(summary.format, "common");
  EXPECT_EQ(summary.skipped_for(Skip::kMalformed), 0);
}

TEST(Trace, KeepsSizesOfEveryWidthAndCountsEachKeyAtItsLargest) {
  TraceBuilder builder;
  for (int bit = 63; bit >= 0; --bit) builder.Add(0, "a", uint64_t{1} << bit, 1);
  builder.Add(0, "b", 1, 1);
  builder.Add(0, "b", 5, 1);
  const Trace trace = std::move(builder).Finish();
  Trace::Reader reader(trace);
  for (int bit = 63; bit >= 0; --bit) EXPECT_EQ(reader.Next().size, uint64_t{1} << bit);
  EXPECT_EQ(trace.unique_keys(), 2);
  EXPECT_EQ(trace.unique_bytes(), (uint64_t{1} << 63) + 5);
}

TEST(Trace, ARequestWithTimeAndCostTakesUnderSixteenBytes) {
  constexpr uint32_t kRequests = 100'000;
  constexpr uint32_t kKeys = 70'000;
  const auto time_of = [](uint32_t i) { return 1.7e9 + 0.013 * i; };
  TraceBuilder builder;
  for (uint32_t i = 0; i < kRequests; ++i) {
    builder.Add(time_of(i), std::to_string(i % kKeys), 100'000 + i, i);
  }
  const Trace trace = std::move(builder).Finish();
  EXPECT_LT(trace.request_memory(), 16 * kRequests);
  Trace::Reader reader(trace);
  for (uint32_t i = 0; i < kRequests; ++i) {
    const Request request = reader.Next();
    ASSERT_NEAR(request.time, time_of(i), 1e-6);
    ASSERT_EQ(request.key, i % kKeys);
    ASSERT_EQ(request.size, 100'000 + i);
    ASSERT_EQ(request.cost, static_cast<float>(i));
  }
}

}  // namespace
}  // namespace pannier
