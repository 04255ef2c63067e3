// Segmented LRU (Karedla, Love and Wherry, "Caching Strategies to Improve Disk System
// Performance"). A new entry is on probation, and a second use moves it to the protected segment.
// When that is over its share of the budget, its least recently used entries go back to probation,
// as the newest there. The oldest on probation is evicted.
//
// The share is of the whole cache. While it is exceeded, a shard gives up its oldest protected
// entry unless another shard that it looks at has an older one.

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include "base/random.h"
#include "base/relaxed.h"
#include "base/units.h"
#include "policy/kind.h"
#include "policy/parts/list.h"
#include "policy/parts/shared_sum.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace {

constexpr PolicySetting kProtected = {"slru.protected", "60%",
                                      "the share of the budget for entries used more than once",
                                      [](std::string_view text) { ParseShare(text); }};
constexpr std::array kSettings = {kProtected};

// One large entry may displace a great many. Later calls do the rest.
constexpr int kMostDemotions = 128;
// The shards that each demotion is checked against.
constexpr int kPeers = 2;
// Later than any time, and small enough that a double holds the sum exactly.
constexpr uint64_t kProtectedWorth = uint64_t{1} << 52;
constexpr CarriedState kUsedBefore = 1;

struct Shared {
  explicit Shared(size_t shards) : oldest(shards) {
    for (Relaxed<uint64_t>& time : oldest) time.store(UINT64_MAX);
  }

  size_t bytes() const {
    return Allocated(sizeof(*this)) + Allocated(oldest.size() * sizeof(oldest[0]));
  }

  Relaxed<double> protected_bytes;
  std::vector<Relaxed<uint64_t>> oldest;  // For each shard, the earliest time that it protects.
};

class Slru final : public Policy {
 public:
  Slru(const PolicyConfig& config, std::shared_ptr<Shared> shared, size_t shard)
      : shared_(std::move(shared)),
        shard_(shard),
        share_(ParseShare(config.Get(kProtected))),
        random_(shard) {
    Resize(config.capacity);
  }

  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }
  Footprint footprint() const noexcept override {
    return {.held = sizeof(*this) + (shard_ == 0 ? shared_->bytes() : 0)};
  }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    Link(record.NewState<Node>(), carried == kUsedBefore && Fits(record), access.now);
    Demote(access.now);
  }

  void Hit(Record& record, Access access) noexcept override {
    Node& node = record.state<Node>();
    if (node.is_protected) {
      const bool was_oldest = protected_.oldest() == &node;
      node.since = access.now;
      protected_.MoveToNewest(node);
      if (was_oldest) Publish();
      return;
    }
    Unlink(node);
    Link(node, Fits(record), access.now);
    Demote(access.now);
  }

  CarriedState Remove(Record& record, Access /*access*/, Removal /*cause*/) noexcept override {
    Unlink(record.state<Node>());
    return kUsedBefore;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t now) noexcept override {
    Demote(now);
    Node* const node = probation_.empty() ? protected_.oldest() : probation_.oldest();
    if (node == nullptr) return {};
    return {&Record::Of(*node), WorthOf(*node)};
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    const Node& node = record.state<Node>();
    return {WorthOf(node), node.is_protected ? 2U : 1U};
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return uses > 1 ? kUsedBefore : 0;
  }

  void Resize(uint64_t capacity) noexcept override {
    limit_ = share_ * static_cast<double>(capacity);
  }

 private:
  struct Node : ListLinks {
    uint64_t since : 63 = 0;  // When it was last the newest of its segment.
    bool is_protected : 1 = false;
  };

  static double BytesOf(Node& node) { return static_cast<double>(Record::Of(node).size()); }
  static double WorthOf(const Node& node) {
    return static_cast<double>(node.since + (node.is_protected ? kProtectedWorth : 0));
  }

  // One that does not would empty the protected segment, and then leave it too.
  bool Fits(const Record& record) const { return static_cast<double>(record.size()) <= limit_; }

  void Link(Node& node, bool protect, uint64_t now) {
    node.since = now;
    node.is_protected = protect;
    if (!protect) return probation_.PushNewest(node);
    protected_.PushNewest(node);
    protected_bytes_.Add(BytesOf(node));
    if (protected_.oldest() == &node) Publish();
  }

  void Unlink(Node& node) {
    if (!node.is_protected) return probation_.Remove(node);
    const bool was_oldest = protected_.oldest() == &node;
    protected_.Remove(node);
    protected_bytes_.Add(-BytesOf(node));
    if (was_oldest) Publish();
  }

  void Publish() {
    shared_->oldest[shard_].store(protected_.empty() ? UINT64_MAX : protected_.oldest()->since);
  }

  void Demote(uint64_t now) {
    for (int step = 0; step < kMostDemotions && protected_bytes_.whole() > limit_; ++step) {
      Node* const node = protected_.oldest();
      if (node == nullptr || PeerHasOlder(*node)) return;
      Unlink(*node);
      Link(*node, /*protect=*/false, now);
    }
  }

  bool PeerHasOlder(const Node& node) {
    for (int peer = 0; peer < kPeers; ++peer) {
      if (shared_->oldest[random_.Below(shared_->oldest.size())].load() < node.since) return true;
    }
    return false;
  }

  const std::shared_ptr<Shared> shared_;
  const size_t shard_;
  const double share_;
  double limit_ = 0;
  Random random_;
  SharedSum protected_bytes_{shared_->protected_bytes};
  List<Node> probation_;
  List<Node> protected_;
};

}  // namespace

extern constexpr PolicyKind kSlru = {
    .name = "slru",
    .summary = "LRU that protects entries used more than once",
    .settings = kSettings,
    .make =
        [](const PolicyConfig& config) {
          return ShardsSharing<Slru, Shared>(config, config.shards);
        },
};

}  // namespace pannier
