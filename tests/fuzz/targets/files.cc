// Snapshots and traces. Checksums would stop almost every changed input, so an input is one of:
//
// - a file, whose checksums are made right. This reaches the framing and compressed blocks;
// - a list of blocks, which are given their frames. This lets their contents grow and shrink.

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "base/hash.h"
#include "base/lz4.h"
#include "format/snapshot.h"
#include "format/snapshot_layout.h"
#include "format/trace_reader.h"
#include "fuzz/targets/target.h"
#include "pannier/cache.h"
#include "policy/table.h"

namespace pannier::fuzz {
namespace {

// In a list, each block is its type in one byte, its contents, and this.
constexpr std::string_view kBlockEnd = "\n#\n";

// From docs/formats.md.
constexpr size_t kPreambleSize = 24;
constexpr size_t kStoredSizePlace = 8;
constexpr size_t kStoredChecksumPlace = 16;
constexpr size_t kHeadChecksumPlace = 24;

void PutChecksum(std::string& file, size_t place, size_t from, size_t size, uint64_t seed) {
  const std::string_view covered = std::string_view(file).substr(from, size);
  std::string checksum;
  AppendFixed<uint64_t>(checksum, XXH3_64bits_withSeed(covered.data(), covered.size(), seed));
  file.replace(place, checksum.size(), checksum);
}

std::string WithRightChecksums(std::string file) {
  constexpr size_t kCovered = kPreambleSize - sizeof(uint64_t);
  if (file.size() >= kPreambleSize) PutChecksum(file, kCovered, 0, kCovered, 0);
  for (size_t head = kPreambleSize; head + Block::kHeadSize <= file.size();) {
    const size_t stored =
        Decoder(std::string_view(file).substr(head + kStoredSizePlace)).Fixed<uint32_t>();
    PutChecksum(file, head + kStoredChecksumPlace, head + Block::kHeadSize, stored, 0);
    PutChecksum(file, head + kHeadChecksumPlace, head, kHeadChecksumPlace, head);
    head += Block::kHeadSize + stored;
  }
  return file;
}

std::string FileOf(std::string_view input, const FileKind& kind) {
  if (input.starts_with(kMagic[0])) return WithRightChecksums(std::string(input));
  std::string file = BlockFramer::Preamble(kind);
  BlockFramer framer;
  for (std::string framed; !input.empty(); file += framed) {
    const std::string_view block = input.substr(0, input.find(kBlockEnd, 1));
    framer.Frame(static_cast<uint8_t>(block[0]), block.substr(1), framed);
    input.remove_prefix(std::min(input.size(), block.size() + kBlockEnd.size()));
  }
  return file;
}

// Each golden file with this ending as it is, and as a list unless that is too long to fuzz well.
std::vector<std::string> SeedsFromGoldenFiles(std::string_view ending) {
  constexpr size_t kLongestList = 4 << 10;
  std::vector<std::string> seeds;
  for (const auto& entry : std::filesystem::directory_iterator(PANNIER_GOLDEN_FILES)) {
    if (entry.path().extension() != ending) continue;
    File::OpenToRead(entry.path()).ReadAt(0, seeds.emplace_back(entry.file_size(), '\0'));
    const BlockReader blocks(entry.path());
    std::string list;
    for (std::optional<Block> block = blocks.First(); block; block = blocks.After(*block)) {
      blocks.Append(*block, list += static_cast<char>(block->type));
      list += kBlockEnd;
    }
    if (list.size() <= kLongestList) seeds.push_back(list);
  }
  return seeds;
}

// Has a path, and never touches a disk.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) {
    Require(write(descriptor_, bytes.data(), bytes.size()) == std::ssize(bytes), "memory is left");
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor_); }

  std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

 private:
  const int descriptor_ = memfd_create("input", MFD_CLOEXEC);
};

// Returns false where `read` refuses the file in the documented way.
bool Accepts(const std::function<void()>& read) {
  try {
    read();
    return true;
  } catch (const Error& error) {
    Require(error.status() == Status::kBadFile, "a refusal has the status of a bad file");
    CheckMessage(error.what());
    return false;
  }
}

// Each entry as a writer would put it down again.
std::vector<std::string> RecordsOf(const SnapshotReader& reader, SnapshotCursor::Order order) {
  std::vector<std::string> records;
  SnapshotCursor cursor(reader, order);
  while (const SnapshotEntry* entry = cursor.Next()) {
    Require(EncodeRecord(*entry, cursor.Value(), records.emplace_back()) == nullptr,
            "what was read can be written");
  }
  return records;
}

// Keys with their original values. A key may come twice.
using Values = std::set<std::pair<std::string, std::string>>;

Values CheckVerified(const SnapshotReader& reader, const SnapshotTotals& totals) {
  const auto best_first = RecordsOf(reader, SnapshotCursor::Order::kBestFirst);
  const auto worst_first = RecordsOf(reader, SnapshotCursor::Order::kWorstFirst);
  Require(best_first.size() == totals.entries, "the entries add up");
  Require(
      std::equal(best_first.begin(), best_first.end(), worst_first.rbegin(), worst_first.rend()),
      "both orders give the same entries");
  Values values;
  SnapshotCursor cursor(reader);
  while (const SnapshotEntry* entry = cursor.Next()) {
    if (entry->form == ValueForm::kNone) continue;
    std::string value(cursor.Value());
    if (entry->form == ValueForm::kLz4) {
      value.resize(entry->size);
      Require(UnpackLz4(cursor.Value(), value), "a verified value decompresses");
    }
    values.emplace(entry->key, std::move(value));
  }
  return values;
}

// The input's length chooses, so that every byte of it is the file's.
Options OptionsFor(std::string_view input) {
  const size_t policies = AllPolicies().size();
  const size_t choice = input.size() / policies;
  Options options = {.budget = 256 << 10,
                     .policy = std::string(AllPolicies()[input.size() % policies]->name),
                     .seed = 1,
                     .clock = ClockSource::kManual};
  if ((choice & 1) != 0) options.compression = Compression::kLz4;
  if ((choice & 2) != 0) options.idle = std::chrono::seconds(1);
  if ((choice & 4) != 0) options.budget /= 8;
  return options;
}

void CheckLoad(const Options& options, const std::string& path,
               const std::optional<Values>& values) {
  Cache cache(options);
  const bool loaded = Accepts([&] {
    if (options.policy == "static") cache.SetWorkingSet(path);
    cache.Load(path);
  });
  Require(loaded == values.has_value(), "a cache takes just the files that pass verification");
  const Stats stats = cache.GetStats();
  Require(stats.bytes <= stats.budget, "the cache is within its budget");
  if (!loaded) return Require(stats.entries == 0, "a refused file changes nothing");
  for (const auto& [key, unused] : *values) {
    const Value found = cache.Get(key);
    Require(!found || values->contains({key, std::string(found.view())}), "a value is its key's");
  }
  cache.AdvanceClock(std::chrono::hours(1));
  cache.Maintain();
}

bool RunSnapshot(std::string_view input) {
  const MemoryFile file(FileOf(input, kSnapshotKind));
  std::optional<SnapshotReader> reader;
  SnapshotTotals totals;
  std::optional<Values> values;
  if (Accepts([&] { totals = reader.emplace(file.path()).Verify(); })) {
    values = CheckVerified(*reader, totals);
  }
  // A file that does not open goes no further in a cache than it did here.
  if (reader) CheckLoad(OptionsFor(input), file.path(), values);
  return values.has_value();
}

// Returns the number of gets. Sizes that add up beyond 64 bits are for replay alone to refuse.
uint64_t CheckEvents(TraceReader& reader, bool& may_overflow) {
  using Kind = TraceEvent::Kind;
  uint64_t events = 0;
  uint64_t gets = 0;
  for (Nanos time = 0; const TraceEvent* event = reader.Next(); time = event->time) {
    Require(event->time >= time, "time never runs back");
    Require(event->key.size() <= kMaxTracedKeySize && event->tags.size() <= kMaxTags,
            "an event keeps to the limits");
    ++events;
    gets += event->kind == Kind::kHit || event->kind == Kind::kMiss ? 1 : 0;
    may_overflow |= event->size > kMaxValueSize;
  }
  Require(events == reader.totals().events, "the events add up");
  Require(reader.Warnings().empty() == (!reader.totals().cut_off && reader.totals().dropped == 0),
          "missing events are warned of");
  return gets;
}

bool RunTrace(std::string_view input) {
  const std::string bytes = FileOf(input, kTraceKind);
  const MemoryFile file(bytes);
  uint64_t gets = 0;
  bool may_overflow = false;
  const bool accepted = Accepts([&] {
    TraceReader reader{BlockReader(file.path())};
    gets = CheckEvents(reader, may_overflow);
  });
  if (!accepted) return false;
  const uint64_t requests = CheckReading(bytes);
  Require(requests == gets || (requests == 0 && may_overflow), "each get becomes a request");
  return true;
}

}  // namespace

Target SnapshotTarget() {
  return {"snapshot", RunSnapshot, [] { return SeedsFromGoldenFiles(".snapshot"); }};
}

Target TraceTarget() {
  return {"trace", RunTrace, [] { return SeedsFromGoldenFiles(".trace"); }};
}

}  // namespace pannier::fuzz
