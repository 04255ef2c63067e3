#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <set>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "base/random.h"
#include "format/scratch_folder.h"
#include "format/trace_reader.h"
#include "format/trace_writer.h"
#include "pannier/status.h"

namespace pannier {
namespace {

using namespace std::string_literals;
using namespace std::string_view_literals;
using Kind = TraceEvent::Kind;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

const TraceHeader kHeader = {.started_ms = 1'700'000'000'000,
                             .sample = 0.25,
                             .keys = true,
                             .key_space = 0x1122334455667788,
                             .budget = 64 << 20,
                             .ttl = 60 * kSecond,
                             .idle = 5 * kSecond,
                             .policy = "lru"};
constexpr std::array<uint64_t, 2> kTags = {7, UINT64_MAX};
constexpr uint64_t kSameSlot = trace_layout::kSlots;

// One of each kind and form.
const std::vector<TraceEvent> kEvents = {
    {Kind::kMiss, 0, 0, "a"},
    {Kind::kPut, 1000, 0, "a", 300, 2.5, 60 * kSecond},
    {Kind::kHit, 1000, 0, "a", 300, 2.5},
    {Kind::kHit, 2000, 0, "a", 301, 1},
    {Kind::kMiss, kSecond, 0, "a"},
    {Kind::kHit, kSecond, kSameSlot, "b\0\xff"sv, kMaxValueSize, 0},
    {Kind::kPut, kSecond, 0, "a", 0, 1, kNever, kTags},
    {Kind::kPut, kSecond, UINT64_MAX, "", 1, 1, 0},
    {Kind::kHit, kSecond, UINT64_MAX, "", 1},
    {Kind::kErase, 2 * kSecond, 0, "a"},
    {Kind::kEraseTag, 2 * kSecond, 7},
    {Kind::kErasePrefix, 2 * kSecond, 0, "/docs/"},
    {Kind::kClear, 3 * kSecond}};

std::string Show(const TraceEvent& event) {
  return testing::PrintToString(std::tuple(
      static_cast<int>(event.kind), event.time, event.fingerprint, std::string(event.key),
      event.size, event.cost, event.lifetime, std::vector(event.tags.begin(), event.tags.end())));
}

std::vector<std::string> Show(std::span<const TraceEvent> events) {
  std::vector<std::string> shown;
  for (const TraceEvent& event : events) shown.push_back(Show(event));
  return shown;
}

struct Contents {
  explicit Contents(const std::string& path) {
    TraceReader reader{BlockReader(path)};
    while (const TraceEvent* event = reader.Next()) events.push_back(Show(*event));
    header = reader.header();
    totals = reader.totals();
    warnings = reader.Warnings();
  }

  TraceHeader header;
  std::vector<std::string> events;
  TraceTotals totals;
  std::vector<std::string> warnings;
};

class TraceFormat : public testing::Test {
 protected:
  static constexpr size_t kEventsBeforeGap = 5;

  std::string WriteSample() {
    TraceFile file(path);
    TraceWriter writer(file, kHeader, 0);
    writer.Begin();
    for (size_t i = 0; i < kEvents.size(); ++i) {
      if (i == kEventsBeforeGap) writer.AddGap(3);
      writer.Add(kEvents[i]);
    }
    EXPECT_EQ(writer.Finish(), nullptr);
    return ReadWholeFile(path);
  }

  // The sample's header, and then a block whose checksums hold.
  std::string Forge(uint16_t type, std::string_view contents) {
    WriteSample();
    const BlockReader sample(path);
    std::string header;
    sample.Append(sample.First().value(), header);
    StagedFile staged(folder / "forged");
    BlockWriter writer(staged.file(), kTraceKind);
    writer.Write(trace_layout::kHeaderBlock, header);
    writer.Write(type, contents);
    staged.Commit();
    return folder / "forged";
  }

  const ScratchFolder folder;
  const std::string path = folder / "t";
};

TEST_F(TraceFormat, VersionOneStaysReadableAndIsWhatIsWritten) {
  WriteSample();
  for (const std::string& file : {path, PANNIER_GOLDEN_FILES "/version1.trace"s}) {
    const Contents contents(file);
    EXPECT_EQ(contents.header, kHeader);
    EXPECT_EQ(contents.events, Show(kEvents));
    EXPECT_THAT(contents.warnings,
                ElementsAre("3 events were dropped while recording; the disk fell behind"));
  }
}

TEST_F(TraceFormat, VersionOneStaysReadableWithoutKeysAndWhereRecordingStopped) {
  std::vector<TraceEvent> events = kEvents;
  for (TraceEvent& event : events) event.key = {};
  for (uint64_t key = 100; events.size() < 777; ++key)
    events.push_back({Kind::kMiss, 3 * kSecond, key});
  const Contents full(PANNIER_GOLDEN_FILES "/version1-full.trace");
  EXPECT_EQ(full.header, (TraceHeader{.started_ms = 1'700'000'000'000,
                                      .key_space = 1,
                                      .budget = 1 << 20,
                                      .policy = "adaptive"}));
  EXPECT_EQ(full.events, Show(events));
  EXPECT_THAT(
      full.warnings,
      ElementsAre("236 events were dropped while recording; the file reached trace.max_size"));

  const Contents failed(PANNIER_GOLDEN_FILES "/version1-failed.trace");
  EXPECT_THAT(failed.events, ElementsAre(Show(TraceEvent{Kind::kMiss, 0, 9})));
  EXPECT_THAT(failed.warnings,
              ElementsAre("100 events were dropped while recording; writing failed"));
}

TEST_F(TraceFormat, CutOffTraceGivesItsWholeBlocksWithAWarning) {
  const std::string whole = WriteSample();
  const uint64_t header_end = BlockReader(path).First().value().end();
  std::set<size_t> counts;
  for (size_t size = 0; size < whole.size(); ++size) {
    const std::string cut = folder.Write("cut", whole.substr(0, size));
    if (size < header_end) {
      EXPECT_THROW(Contents{cut}, Error) << size;
      continue;
    }
    const Contents contents(cut);
    counts.insert(contents.events.size());
    EXPECT_EQ(contents.events, Show(std::span(kEvents).first(contents.events.size())));
    EXPECT_THAT(contents.warnings, testing::Contains(HasSubstr("cut off"))) << size;
  }
  EXPECT_THAT(counts, ElementsAre(0, kEventsBeforeGap, kEvents.size()));
}

TEST_F(TraceFormat, EveryFlippedBitAndAnyTailIsRefused) {
  const std::string whole = WriteSample();
  for (size_t i = 0; i < whole.size(); ++i) {
    std::string damaged = whole;
    damaged[i] = static_cast<char>(damaged[i] ^ (1 << i % 8));
    EXPECT_THROW(Contents{folder.Write("bad", damaged)}, Error) << i;
  }
  EXPECT_THAT([&] { Contents{folder.Write("bad", whole + "x")}; },
              ThrowsMessage<Error>(HasSubstr("more follows")));
}

TEST_F(TraceFormat, NonsenseUnderGoodChecksumsIsRefusedWithItsCause) {
  const std::string key(8, '\1');
  const std::string huge = std::string(9, '\xff') + '\1';
  const std::vector<std::tuple<uint16_t, std::string, std::string>> cases = {
      {2, "\x80\x01", "never gave"},
      {2, "\x08\xff\xff", "never gave"},
      {2, "\x01" + key + huge, "too long a key"},
      {2, "\x01" + key + "\x05k", "ends within a field"},
      {2, "\x42" + key + "\x01k\x01" + huge, "too many tags"},
      {2, "\x10" + key + "\x01k\x01\xff\xff\xff\x7f", "impossible cost"},
      {2, "\x07" + huge, "impossible time"},
      {2, "\x0c", "unknown event"},
      {2, "\x0f", "unknown event"},
      {3, "\x09" + key, "unknown cause"},
      {4, key + key, "miscounts"},
      {1, "", "unexpected type"}};
  for (const auto& [type, contents, cause] : cases) {
    const std::string forged = Forge(type, contents);
    EXPECT_THAT([&] { Contents{forged}; }, ThrowsMessage<Error>(HasSubstr(cause)));
  }
}

TEST_F(TraceFormat, CapIsFilledButNeverPassedAndTheRestIsCounted) {
  constexpr uint64_t kCount = 50'000;
  for (const uint64_t cap : {4096, 300'000}) {
    TraceFile file(path);
    TraceWriter writer(file, {}, cap);
    writer.Begin();
    for (uint64_t i = 0; i < kCount; ++i) {
      writer.Add({.fingerprint = Mix(i), .size = i});
      if (i % 300 == 0) writer.AddGap(1);
    }
    EXPECT_EQ(writer.Finish(), nullptr);
    EXPECT_THAT(std::filesystem::file_size(path),
                testing::AllOf(testing::Le(cap), testing::Gt(cap - 200)));
    const Contents contents(path);
    EXPECT_EQ(contents.totals.events, writer.written());
    EXPECT_EQ(contents.totals.events + contents.totals.dropped, kCount + 1 + kCount / 300);
    EXPECT_THAT(contents.warnings, ElementsAre(HasSubstr("reached trace.max_size")));
  }
}

TEST_F(TraceFormat, HitOnARecentKeyTakesTwoBytes) {
  TraceFile file(path);
  TraceWriter writer(file, {}, 0);
  writer.Begin();
  Random random(1);
  for (int i = 0; i < 200'000; ++i) writer.Add({.fingerprint = random.Below(1000), .size = 5000});
  EXPECT_EQ(writer.Finish(), nullptr);
  EXPECT_LT(std::filesystem::file_size(path), 2 * 200'000 + 11 * 1000);
}

}  // namespace
}  // namespace pannier
