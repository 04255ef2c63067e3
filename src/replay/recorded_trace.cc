#include "replay/recorded_trace.h"

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <stdexcept>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "replay/input/key_sample.h"

namespace pannier {
namespace {

using Kind = TraceEvent::Kind;

// How many steps a miss waits for its put.
constexpr size_t kJoinWindow = size_t{1} << 20;
constexpr uint64_t kNoStep = UINT64_MAX;

// The keys that some cache may hold, by their tags and by their text.
class KeyGroups {
 public:
  explicit KeyGroups(const TraceBuilder& trace) : trace_(trace) {}

  void SetTags(uint32_t key, std::span<const uint64_t> tags) {
    if (const auto old = tags_.find(key); old != tags_.end()) {
      for (const uint64_t tag : old->second) tagged_.erase({tag, key});
      tags_.erase(old);
    }
    if (!tags.empty()) tags_[key].assign(tags.begin(), tags.end());
    for (const uint64_t tag : tags) tagged_.emplace(tag, key);
  }

  void NoteText(uint32_t key) {
    if (key >= noted_.size()) noted_.resize(key + size_t{1});
    if (!noted_[key]) unsorted_.push_back(key);
    noted_[key] = true;
  }

  // These forget the keys that they return.

  std::vector<uint32_t> TakeTagged(uint64_t tag) {
    std::vector<uint32_t> keys;
    for (auto at = tagged_.lower_bound({tag, 0}); at != tagged_.end() && at->first == tag; ++at) {
      keys.push_back(at->second);
    }
    for (const uint32_t key : keys) SetTags(key, {});
    return keys;
  }

  std::vector<uint32_t> TakePrefixed(std::string_view prefix) {
    for (const uint32_t key : std::exchange(unsorted_, {})) sorted_[trace_.key_text(key)] = key;
    std::vector<uint32_t> keys;
    for (auto at = sorted_.lower_bound(prefix);
         at != sorted_.end() && at->first.starts_with(prefix); at = sorted_.erase(at)) {
      keys.push_back(at->second);
      noted_[at->second] = false;
    }
    return keys;
  }

 private:
  const TraceBuilder& trace_;
  std::unordered_map<uint32_t, std::vector<uint64_t>> tags_;
  std::set<std::pair<uint64_t, uint32_t>> tagged_;
  std::vector<bool> noted_;         // Whether a key is in one of the two below.
  std::vector<uint32_t> unsorted_;  // Most traces never erase by prefix, and never sort these.
  std::map<std::string_view, uint32_t> sorted_;
};

}  // namespace

class RecordedTraces::Joiner {
 public:
  Joiner(TraceBuilder& trace, double sample) : trace_(trace), groups_(trace), sample_(sample) {}

  void Begin(const TraceHeader& header, const Warn& warn) {
    Provenance& provenance = trace_.provenance();
    const double sample = header.sample * sample_.share();
    if (trace_.steps() != 0 && sample != provenance.sample) {
      throw std::invalid_argument("its trace.sample differs from that of the files before it");
    }
    if (!first_) {
      first_ = header;
      provenance.ttl = header.ttl;
      provenance.idle = header.idle;
    }
    const bool goes_by_hash = !header.keys || header.sample != 1;
    if (header.keys != first_->keys || (goes_by_hash && header.key_space != first_->key_space)) {
      warn(
          "its keys will not match those of the earlier recording; record both with the same seed, "
          "or in full with trace.keys=true");
    }
    provenance.sample = sample;
    provenance.has_keys &= has_keys_ = header.keys;
    usual_lifetime_ = first_->usual_lifetime();
    const double later_ms =
        static_cast<double>(header.started_ms) - static_cast<double>(first_->started_ms);
    start_ = std::max(trace_.time(), later_ms / 1000);
  }

  bool IsOutsideSample(const TraceEvent& event) {
    const bool has_key =
        event.kind == Kind::kHit || event.kind == Kind::kMiss || event.kind == Kind::kPut;
    return has_key && !sample_.Holds(TextOf(event));
  }

  void Add(const TraceEvent& event) {
    time_ = start_ + static_cast<double>(event.time) / kSecond;
    switch (event.kind) {
      case Kind::kHit:
        return Queue(Action::kGet, Stored(event));
      case Kind::kMiss:
        return AddMiss(NumberOf(event));
      case Kind::kPut:
        return AddPut(event);
      case Kind::kErase:
        if (const auto key = trace_.Find(TextOf(event))) Erase({&*key, 1});
        return;
      case Kind::kClear:
        return Queue({.time = time_, .action = Action::kClear});
      case Kind::kEraseTag:
        return Erase(groups_.TakeTagged(event.fingerprint));
      case Kind::kErasePrefix:
        if (has_keys_) Erase(groups_.TakePrefixed(event.key));
    }
  }

  void Flush() {
    while (!waiting_.empty()) Release();
  }

 private:
  // What was last seen of a key.
  struct Known {
    uint64_t size = 0;
    float cost = 1;
    std::optional<Nanos> lifetime;
    uint64_t last_miss = kNoStep;  // Since its last put.
  };

  struct Waiting {
    Request step;
    uint64_t earlier_miss = kNoStep;  // For a miss: the one of the same key before it.
  };

  // Valid until the next call.
  std::string_view TextOf(const TraceEvent& event) {
    if (has_keys_) return event.key;
    uint64_t rest = event.fingerprint;
    for (char& digit : hex_) digit = "0123456789abcdef"[std::exchange(rest, rest << 4) >> 60];
    return {hex_.data(), hex_.size()};
  }

  uint32_t NumberOf(const TraceEvent& event) {
    const uint32_t key = trace_.NumberOf(TextOf(event));
    if (key >= known_.size()) known_.resize(key + size_t{1});
    return key;
  }

  // Takes note of a hit or a put, and returns its key.
  uint32_t Stored(const TraceEvent& event) {
    const uint32_t key = NumberOf(event);
    known_[key].size = event.size;
    known_[key].cost = event.cost;
    if (has_keys_) groups_.NoteText(key);
    return key;
  }

  void AddMiss(uint32_t key) {
    Queue(Action::kLookup, key);
    waiting_.back().earlier_miss =
        std::exchange(known_[key].last_miss, released_ + waiting_.size() - 1);
  }

  void AddPut(const TraceEvent& put) {
    const uint32_t key = Stored(put);
    Known& known = known_[key];
    known.lifetime = put.lifetime != usual_lifetime_ ? std::optional(put.lifetime) : std::nullopt;
    groups_.SetTags(key, put.tags);
    Action action = Action::kPut;
    for (uint64_t miss = std::exchange(known.last_miss, kNoStep);
         miss != kNoStep && miss >= released_; miss = waiting_[miss - released_].earlier_miss) {
      Request& lookup = waiting_[miss - released_].step;
      lookup.size = put.size;
      lookup.cost = put.cost;
      action = Action::kFill;
    }
    Queue(action, key);
  }

  void Erase(std::span<const uint32_t> keys) {
    for (const uint32_t key : keys) Queue({.time = time_, .key = key, .action = Action::kErase});
  }

  void Queue(Action action, uint32_t key) {
    const Known& known = known_[key];
    Queue({time_, key, known.size, known.cost, action,
           action != Action::kLookup ? known.lifetime : std::nullopt});
  }

  void Queue(const Request& step) {
    if (waiting_.size() == kJoinWindow) Release();
    waiting_.push_back({step});
  }

  void Release() {
    trace_.AddStep(waiting_.front().step);
    waiting_.pop_front();
    ++released_;
  }

  TraceBuilder& trace_;
  KeyGroups groups_;
  const KeySample sample_;
  std::vector<Known> known_;
  std::deque<Waiting> waiting_;
  uint64_t released_ = 0;  // The number of the first step that is waiting.
  std::optional<TraceHeader> first_;
  Nanos usual_lifetime_ = kNever;  // That of the first recording.
  bool has_keys_ = false;
  double start_ = 0;
  double time_ = 0;
  std::array<char, 16> hex_{};
};

RecordedTraces::RecordedTraces(TraceBuilder& trace, double sample)
    : joiner_(std::make_unique<Joiner>(trace, sample)) {}
RecordedTraces::~RecordedTraces() = default;

uint64_t RecordedTraces::Read(TraceReader& reader, const Warn& warn) {
  joiner_->Begin(reader.header(), warn);
  uint64_t left_out = 0;
  while (const TraceEvent* event = reader.Next()) {
    if (!joiner_->IsOutsideSample(*event)) {
      joiner_->Add(*event);
    } else if (event->kind != Kind::kPut) {
      ++left_out;
    }
  }
  joiner_->Flush();
  for (const std::string& warning : reader.Warnings()) warn(warning);
  return left_out;
}

}  // namespace pannier
