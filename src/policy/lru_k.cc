// LRU-K (O'Neil, O'Neil and Weikum, "The LRU-K Page Replacement Algorithm for Database Disk
// Buffering"). Each entry keeps the times of its last K uses. Those with fewer go first, the least
// recently used of them, and then the one whose Kth last use is the earliest. An evicted key's
// times are retained for a period, as far as the room for history goes, and count again if it
// returns.

#include <algorithm>
#include <array>
#include <optional>
#include <string>

#include "base/clock.h"
#include "base/units.h"
#include "policy/kind.h"
#include "policy/parts/footprint.h"
#include "policy/parts/ghost_queue.h"
#include "policy/parts/heap.h"

namespace pannier {
namespace {

// Each time costs every entry eight bytes, and the papers find no gain beyond three.
constexpr size_t kLargestK = 8;

size_t ParseK(std::string_view text) { return ParseCountUpTo(text, kLargestK); }

constexpr PolicySetting kK = {"lru-k.k", "2", "how many of a key's last uses count",
                              [](std::string_view text) { ParseK(text); }};
constexpr PolicySetting kRetain = {
    "lru-k.retain", "0", "how long an evicted key's uses are kept; 0 is while there is room",
    [](std::string_view text) { ParseDuration(text); }};
constexpr std::array kSettings = {kK, kRetain};

// Later than any time, and small enough that a double holds the sum exactly.
constexpr uint64_t kWorthOfKUses = uint64_t{1} << 52;

// `kRoom` is the largest K that it serves.
template <size_t kRoom>
class LruK final : public Policy {
 public:
  explicit LruK(const PolicyConfig& config)
      : k_(ParseK(config.Get(kK))),
        retain_(ToNanos(ParseDuration(config.Get(kRetain)))),
        clock_(*config.clock),
        shards_(static_cast<double>(config.shards)) {
    Resize(config.capacity);
  }

  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }
  Footprint footprint() const noexcept override {
    const Footprint ghosts = k_ > 1 ? ghosts_.footprint() : Footprint{};
    return Footprint{sizeof(*this)} + heap_.footprint() + ghosts;
  }
  void Grow(const TableMemory& memory) override {
    heap_.footprint().wanted != 0 ? heap_.Grow(memory) : ghosts_.Grow(memory);
  }
  void Repack() override { heap_.Repack(); }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    Node& node = record.NewState<Node>();
    node.uses[0] = TimeOf(access);
    const std::optional<Note> note = ghosts_.Recall(access.hash);
    if (carried != 0) {
      Inherit(node, carried);
    } else if (note && (retain_ == 0 || clock_.Now() <= note->deadline)) {
      std::ranges::copy(note->uses, node.uses.begin() + 1);
    }
    heap_.Push(node, KeyOf(node));
    ghosts_.Enter(record);
  }

  void Hit(Record& record, Access access) noexcept override {
    Node& node = record.state<Node>();
    std::shift_right(node.uses.begin(), node.uses.end(), 1);
    node.uses[0] = TimeOf(access);
    heap_.Update(node, KeyOf(node));
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    Node& node = record.state<Node>();
    heap_.Remove(node);
    ghosts_.Leave(record);
    if (k_ == 1) return 0;
    if (cause == Removal::kEvicted) Retain(record, access.hash);
    const size_t count = std::min(CountOf(node), k_ - 1);
    return node.uses[count - 1] * kLargestK + count;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    heap_.Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t /*now*/) noexcept override {
    if (heap_.empty()) return {};
    return {&Record::Of(*heap_.top().node), static_cast<double>(heap_.top().key)};
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    const Node& node = record.state<Node>();
    return {static_cast<double>(KeyOf(node)), static_cast<uint32_t>(CountOf(node))};
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return std::clamp<size_t>(uses, 1, k_) - 1;
  }

  void Resize(uint64_t capacity) noexcept override {
    ghosts_.SetSpan(static_cast<double>(capacity) / shards_);
  }

 private:
  static constexpr uint64_t kNoUse = 0;

  struct Node {
    std::array<uint64_t, kRoom> uses = {};  // The latest first.
    uint32_t place = 0;
  };

  struct Note {
    std::array<uint64_t, kRoom - 1> uses = {};  // The key's return will be the latest.
    Nanos deadline = 0;
  };

  static uint64_t TimeOf(Access access) { return access.now + 1; }

  static size_t CountOf(const Node& node) {
    return static_cast<size_t>(std::ranges::find(node.uses, kNoUse) - node.uses.begin());
  }

  uint64_t KeyOf(const Node& node) const {
    const uint64_t kth = node.uses[k_ - 1];
    return kth == kNoUse ? node.uses[0] : kWorthOfKUses + kth;
  }

  // A carried state has room for a count of earlier uses and the time of the first, which is all
  // there is where K is 2. The others are spread evenly. After a restart no time is known.
  static void Inherit(Node& node, CarriedState carried) {
    const size_t count = carried % kLargestK;
    const uint64_t first = carried / kLargestK;
    const uint64_t now = node.uses[0];
    const uint64_t period = first == kNoUse ? 0 : now - std::min(now, first);
    for (size_t use = 1; use <= count; ++use) node.uses[use] = now - period * use / count;
  }

  void Retain(Record& record, uint64_t hash) {
    const Nanos time = retain_ != 0 ? clock_.Now() : 0;
    Note note = {.deadline = Later(time, retain_)};
    std::copy_n(record.state<Node>().uses.begin(), note.uses.size(), note.uses.begin());
    ghosts_.Remember(hash, record, note);
    if (retain_ == 0) return;
    ghosts_.Prune([&](const Note& old) { return old.deadline < time; });
  }

  const size_t k_;
  const Nanos retain_;
  const Clock& clock_;
  const double shards_;
  Heap<Node, uint64_t> heap_;
  GhostQueue<Note> ghosts_;
};

Policies Make(const PolicyConfig& config) {
  const size_t k = ParseK(config.Get(kK));
  if (k <= 2) return ForEachShard<LruK<2>>(config, config);
  if (k <= 4) return ForEachShard<LruK<4>>(config, config);
  return ForEachShard<LruK<kLargestK>>(config, config);
}

}  // namespace

extern constexpr PolicyKind kLruK = {
    .name = "lru-k",
    .summary = "evicts the entry whose Kth last use is the earliest",
    .settings = kSettings,
    .make = Make,
};

}  // namespace pannier
