// A fleet's ring. Whatever is in it, a cache refuses the file or goes on, and agrees with the next
// cache to come. An input is one of:
//
// - for `ring-file`, the start of a file's header, and then bytes that appear at the ring's head;
// - for `ring`, steps that take turns with a live cache: damage, calls, and records whose checksums
//   are right, which alone reach the code that applies them.

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <bit>
#include <filesystem>
#include <optional>
#include <utility>

#include "base/hash.h"
#include "base/random.h"
#include "engine/fleet/change.h"
#include "engine/fleet/ring/ring_file.h"
#include "engine/support/fleet_settings.h"
#include "format/coding.h"
#include "fuzz/targets/target.h"
#include "pannier/cache.h"

namespace pannier::fuzz {
namespace {

using Kind = Change::Kind;

// From docs/formats.md.
constexpr size_t kCapacityPlace = 16;
constexpr size_t kUsedHeaderSize = RingFile::kLockOffset + sizeof(uint64_t);
constexpr size_t kRecordAlignment = 64;

// Just short of the ring's end, so that records wrap around.
constexpr uint64_t kFirstHead = (uint64_t{1} << 40) - 3 * kRecordAlignment;
constexpr std::array<std::string_view, 3> kKeys = {"a", "ab", "b"};

// A ring may be no link, so it cannot be a file in memory.
class Folder {
 public:
  Folder() { Require(mkdtemp(path_.data()) != nullptr, "a folder can be made"); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path_); }

  std::string ring() const { return path_ + "/ring"; }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "pannier-fuzz-XXXXXX";
};

Cache Open(const Folder& folder) {
  Options options = {.budget = 256 << 10, .seed = 1, .clock = ClockSource::kManual};
  options.fleet.address = "host:" + folder.ring();
  options.fleet.ring_size = kSmallestRing;
  return Cache(options);
}

// A lock that nobody will release takes a quarter of a second to break.
bool MayHoldLock(std::string_view input) { return StableHash(input) % 256 == 0; }

void CopyIn(RingFile& file, uint64_t position, std::string_view bytes) {
  for (const char byte : bytes) file.records()[position++ % file.records().size()] = byte;
}

void Fill(Cache& cache) {
  for (const std::string_view key : kKeys) cache.Put(key, "held", {.tags = {"tag"}});
}

// Returns whether the cache has found nothing wrong.
bool CheckAgreement(Cache& cache, const Folder& folder) {
  cache.AdvanceClock(std::chrono::hours(1));
  cache.Maintain();
  const Stats stats = cache.GetStats();
  Require(stats.bytes <= stats.budget, "the cache is within its budget");
  if (stats.fleet.errors != 0) CheckMessage(stats.fleet.last_error);

  Cache other = Open(folder);
  Fill(cache);
  other.Put(kKeys[0], "newer");
  other.Erase(kKeys[1]);
  const Value found = cache.Get(kKeys[0]);
  Require(found && found.view() == "newer" && !cache.Get(kKeys[1]), "the fleet agrees again");
  return stats.fleet.errors == 0 && stats.fleet.clears == 0;
}

bool RunFile(std::string_view input) {
  std::string header(input.substr(0, kUsedHeaderSize));
  const std::string_view records = input.substr(header.size());
  if (!MayHoldLock(input)) header.resize(std::min(header.size(), RingFile::kLockOffset));
  Decoder decoder(header);
  decoder.Bytes(kCapacityPlace);
  // A sound header may ask for a gibibyte of the disk.
  const auto capacity = decoder.Fixed<uint64_t>();
  if (std::has_single_bit(capacity) && capacity > 2 * kSmallestRing && capacity <= kLargestRing) {
    return false;
  }

  const Folder folder;
  const int descriptor = open(folder.ring().c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  Require(write(descriptor, header.data(), header.size()) == std::ssize(header), "disk is left");
  close(descriptor);
  std::optional<Cache> cache;
  try {
    cache.emplace(Open(folder));
  } catch (const Error& error) {
    Require(error.status() == Status::kBadFile, "a refusal has the status of a bad file");
    CheckMessage(error.what());
    return false;
  }
  Fill(*cache);
  RingFile file(folder.ring(), kSmallestRing, 0600);
  CopyIn(file, file.head(), records);
  file.head() += records.size();
  return CheckAgreement(*cache, folder);
}

std::string RecordAt(uint64_t position, uint64_t fleet, uint64_t time, uint8_t kind,
                     std::string_view name, std::string_view value) {
  std::string header;
  for (const uint64_t word : {StableHash(name), StableHash(value), fleet, time}) {
    AppendFixed(header, word);
  }
  AppendFixed<uint32_t>(header, value.size());
  AppendFixed<uint16_t>(header, name.size());
  AppendFixed<uint16_t>(header, kind);
  std::string record;
  AppendFixed<uint64_t>(record, StableHash(header) ^ Mix(position));
  record.append(header, sizeof(uint64_t)).append(name).append(value);
  record.resize((record.size() + kRecordAlignment - 1) / kRecordAlignment * kRecordAlignment);
  return record;
}

std::vector<std::string> FileSeeds() {
  std::string seed = "PNR-RING";
  AppendFixed<uint64_t>(seed, kFleetVersion);
  AppendFixed(seed, kSmallestRing);
  seed.resize(RingFile::kHeadOffset);
  AppendFixed(seed, kFirstHead);
  seed.resize(kUsedHeaderSize);
  // Fill has moved the head by this much.
  const uint64_t head = kFirstHead + kKeys.size() * 2 * kRecordAlignment;
  return {seed, seed + RecordAt(head, StableHash(FleetOptions().name), 0,
                                static_cast<uint8_t>(Kind::kErase), kKeys[0], "")};
}

// A step is a letter, its fields, and this. The last field takes what the others leave.
constexpr std::string_view kStepEnd = "\n#\n";

void TakeStep(char letter, Decoder fields, Cache& cache, RingFile& file,
              std::optional<Claim>& claim) {
  const auto rest = [&] { return fields.Bytes(fields.remaining()); };
  switch (letter) {
    case 'R':
    case 'O': {  // Of another fleet.
      const auto kind = fields.Fixed<uint8_t>();
      const auto time = fields.Fixed<uint64_t>();
      const std::string_view name = fields.Bytes(fields.Fixed<uint8_t>());
      const uint64_t fleet = letter == 'R' ? StableHash(cache.options().fleet.name) : 0;
      const std::string record = RecordAt(file.head(), fleet, time, kind, name, rest());
      CopyIn(file, file.head(), record);
      file.head() += record.size();
      return;
    }
    case 'D': {
      const uint64_t position = file.head() - fields.Fixed<uint16_t>();
      return CopyIn(file, position, rest());
    }
    case 'H':
      return void(file.head() += fields.Fixed<uint64_t>());
    case 'L':
      return file.lock_word().store(fields.Fixed<uint64_t>());
    case 'p':
      return void(cache.Put(rest(), "own", {.ttl = std::chrono::seconds(1), .keep_tags = true}));
    case 'i':
      return void(cache.Increment(rest()));
    case 'c':
      if (claim && claim->role() == Claim::Role::kLoad) claim->Complete("loaded");
      return void(claim = cache.GetOrClaim(rest()));
    default:
      return void(cache.Get(rest()));
  }
}

bool RunSteps(std::string_view input) {
  const Folder folder;
  RingFile file(folder.ring(), kSmallestRing, 0600);
  file.head() = kFirstHead;
  Cache cache = Open(folder);
  Fill(cache);
  std::optional<Claim> claim;
  for (bool may_hold_lock = MayHoldLock(input); !input.empty();) {
    const std::string_view step = input.substr(0, input.find(kStepEnd, 1));
    if (step[0] != 'L' || std::exchange(may_hold_lock, false)) {
      TakeStep(step[0], Decoder(step.substr(1)), cache, file, claim);
    }
    input.remove_prefix(std::min(input.size(), step.size() + kStepEnd.size()));
  }
  return CheckAgreement(cache, folder);
}

std::string RecordStep(Kind kind, std::string_view name, std::optional<SharedValue> value = {}) {
  std::string step = {'R', static_cast<char>(kind)};
  AppendFixed<uint64_t>(step, 0);
  AppendFixed<uint8_t>(step, name.size());
  step += name;
  if (value) {
    value->format = StableHash(FleetOptions().format);
    AppendValue(step, *value);
  }
  return step.append(kStepEnd);
}

std::vector<std::string> StepSeeds() {
  const std::array<std::string, 2> tags = {"tag", "other"};
  const std::string fingerprint = Fingerprint("held", 1);
  const auto step = [](std::string text) { return text.append(kStepEnd); };
  const std::string zero(sizeof(uint64_t), '\0');
  return {
      RecordStep(Kind::kPut, "a", {{.lifetime = kSecond, .cost = 2, .tags = tags, .bytes = "12"}}) +
          step("ia") + RecordStep(Kind::kTouch, "b", {{.lifetime = kSecond}}) + step("gb"),
      RecordStep(Kind::kPut, "ab", {{.is_fingerprint = true, .bytes = fingerprint}}) + step("pab"),
      step("cc") + RecordStep(Kind::kErase, "c") + RecordStep(Kind::kEraseTag, "tag") + step("cd"),
      RecordStep(Kind::kErasePrefix, "a") + step("O") + RecordStep(Kind::kClear, ""),
      step("D" + zero) + step("H" + zero) + step("L" + zero) + step("pa")};
}

}  // namespace

Target RingFileTarget() { return {"ring-file", RunFile, FileSeeds}; }
Target RingTarget() { return {"ring", RunSteps, StepSeeds}; }

}  // namespace pannier::fuzz
