#include "engine/fleet/ring/ring_fleet.h"

#include <algorithm>
#include <exception>
#include <filesystem>
#include <forward_list>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "engine/fleet/apply.h"
#include "engine/fleet/ring/ring.h"
#include "engine/fleet/ring/ring_file.h"
#include "engine/ops/scan.h"

namespace pannier {
namespace {

using Kind = Change::Kind;

// A value above this part of the ring is carried as its fingerprint.
constexpr uint64_t kLargestValuesInRing = 64;
// How often a busy cache looks whether its file has been removed.
constexpr Nanos kFileCheckInterval = kSecond;

class RingFleet final : public Fleet {
 public:
  RingFleet(Core& cache, std::string_view path)
      : Fleet(cache), path_(std::filesystem::absolute(path)), name_(StableHash(options.name)) {
    OpenFile();
    applied_.store(head().load());
  }

  void BeforeWriting() noexcept override {
    if (Clock::RoughWallTime() - file_checked_ > kFileCheckInterval) FollowFile();
    CatchUp(head().load(std::memory_order_acquire));
  }

  void Publish(const Change& change) noexcept override {
    const Ring::Extent own = Append(change);
    ++stats_.sent;
    // Others may have written since BeforeWriting. A put has been applied already, yet follows
    // them.
    CatchUp(own.start, change.kind == Kind::kPut ? &change.name : nullptr);
    if (applied_.load(std::memory_order_relaxed) == own.start) {
      applied_.store(own.end, std::memory_order_release);
    }
  }

  void BeforeEnding(PendingLoad& /*load*/) noexcept override { Refresh(nullptr); }

  Future Sync(std::chrono::milliseconds /*limit*/) override {
    const Lock lock(*this);
    FollowFile();
    BeforeWriting();
    return Future({Status::kOk});
  }

  FleetStats GetStats() override {
    const Lock lock(*this);
    BeforeWriting();
    FleetStats stats = stats_;
    stats.state = FleetStats::State::kLive;
    stats.address = "host:" + path_;
    stats.position = applied_.load();
    return stats;
  }

 private:
  std::atomic<uint64_t>& head() { return files_.front().head(); }

  void Refresh(const std::string_view* /*key*/) noexcept override {
    const Lock lock(*this);
    BeforeWriting();
  }

  void OpenFile() {
    RingFile& file = files_.emplace_front(path_, options.ring_size, options.mode);
    ring_.emplace(file.head(), file.lock_word(), file.records());
    head_.store(&file.head());
  }

  // Processes that started since the file was removed have made another.
  void FollowFile() try {
    file_checked_ = Clock::RoughWallTime();
    if (!files_.front().WasReplaced()) return;
    Ring old = *ring_;
    OpenFile();
    // So that those who only read the old file look at it too.
    old.OverrunReaders();
    // For the writes that went to the old one in vain.
    Append({Kind::kClear});
    NoteError("the ring's file was removed or replaced");
    StartAfresh();
  } catch (const std::exception& error) {
    NoteError(error.what());
  }

  Ring::Extent Append(const Change& change) {
    Ring::Record record = {.fleet = name_, .kind = change.kind, .name = change.name};
    if (change.kind != Kind::kPut && change.kind != Kind::kTouch) {
      return ring_->Append(record, nullptr);
    }
    if (change.value.lifetime != kNever) record.time = SystemTime();
    if (change.value.bytes.size() <= ring_->capacity() / kLargestValuesInRing) {
      return ring_->Append(record, &change.value);
    }
    try {
      const std::string fingerprint = Fingerprint(change.value.bytes, NewToken());
      SharedValue summary = change.value;
      summary.is_fingerprint = true;
      summary.bytes = fingerprint;
      return ring_->Append(record, &summary);
    } catch (const std::bad_alloc&) {
      return ring_->Append(record, nullptr);
    }
  }

  // Applies the records up to `limit`, but for those that name `skipped_key`.
  void CatchUp(uint64_t limit, const std::string_view* skipped_key = nullptr) try {
    uint64_t position = applied_.load(std::memory_order_relaxed);
    if (position == limit) return;
    while (position != limit) {
      const uint64_t start = position;
      const std::optional<Ring::Record> record =
          limit - start <= ring_->capacity() ? ring_->Read(position, limit) : std::nullopt;
      if (!record) return Recover(start);
      const Change change = {record->kind, record->name};
      if (record->fleet != name_) continue;
      ++stats_.received;
      if (skipped_key != nullptr && change.is_for_one_key() && change.name == *skipped_key)
        continue;
      if (!Apply(change, record->time)) return Recover(start);
    }
    applied_.store(limit, std::memory_order_release);
  } catch (const std::bad_alloc&) {
    StartAfresh();
  }

  // Returns false if the record's value is damaged or overwritten.
  bool Apply(Change change, Nanos written) {
    if (change.kind != Kind::kPut && change.kind != Kind::kTouch) {
      ApplyAsErase(core, change);
      return true;
    }
    const Holding holding = HoldingOf(core, change.name);
    if (holding == Holding::kNothing) return true;
    const std::optional<std::string_view> encoded = ring_->ReadValue();
    if (!encoded) return false;
    SharedValue& value = change.value;
    const bool is_readable = DecodeValue(*encoded, tags_, value);
    const Nanos age = value.lifetime == kNever ? 0 : std::max(SystemTime(), written) - written;
    if (is_readable && change.kind == Kind::kTouch) {
      ApplyTouch(core, change.name, value.lifetime, age);
    } else if (!is_readable || value.format != format ||
               !TakeIfHeld(core, change.name, holding, value, age)) {
      ApplyAsErase(core, change);
    }
    return true;
  }

  // From a record that cannot be read.
  void Recover(uint64_t position) {
    const auto behind = static_cast<int64_t>(head().load() - position);
    if (behind < static_cast<int64_t>(ring_->capacity() - ring_->largest_record())) {
      NoteError("the ring is damaged");
    }
    const RingFile* const file = &files_.front();
    FollowFile();
    if (file == &files_.front()) StartAfresh();
  }

  void StartAfresh() {
    const uint64_t position = head().load();
    Clear(core);
    ++stats_.clears;
    applied_.store(position, std::memory_order_release);
  }

  void NoteError(const char* message) try {
    ++stats_.errors;
    stats_.last_error = message;
  } catch (const std::bad_alloc&) {
    return;
  }

  const std::string path_;
  const uint64_t name_;
  // The present one first. A reader may still be looking at the head of an earlier one.
  std::forward_list<RingFile> files_;
  std::optional<Ring> ring_;
  Nanos file_checked_ = Clock::RoughWallTime();
  std::vector<std::string> tags_;  // Of the record that is being applied.
  FleetStats stats_;
};

}  // namespace

std::unique_ptr<Fleet> MakeRingFleet(Core& core, std::string_view path) {
  return std::make_unique<RingFleet>(core, path);
}

}  // namespace pannier
