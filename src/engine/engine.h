#ifndef PANNIER_ENGINE_ENGINE_H_
#define PANNIER_ENGINE_ENGINE_H_

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "engine/evictor.h"
#include "engine/keys.h"
#include "engine/request_clock.h"
#include "engine/shard.h"
#include "engine/writer.h"
#include "pannier/cache.h"
#include "policy/kind.h"

namespace pannier {

// What stands behind a Cache, whose header describes the calls. It lives until the cache has closed
// and its last pin is released.
class Engine {
 public:
  // Only the bits of `hash_mask` survive in a key's hash, so that tests can force collisions.
  static Cache Open(const Options& options, uint64_t hash_mask = ~uint64_t{0});
  static Engine& Of(const Cache& cache) { return *cache.engine_; }

  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  void Close() noexcept;
  void FreeOrphan(Entry& entry) noexcept;

  Status Put(std::string_view key, std::string_view value, const PutOptions& options) noexcept;
  Value Get(std::string_view key) noexcept;
  bool Contains(std::string_view key) noexcept;
  bool Erase(std::string_view key) noexcept;
  void Clear() noexcept;
  Stats GetStats() noexcept;
  const Options& options() const { return options_; }

  // The one invariant checker. Throws std::logic_error, naming an invariant that does not hold.
  // No pin may be released meanwhile.
  void Audit();

  // Runs `call` while holding every lock of the cache.
  void WhileLocked(const std::function<void()>& call);

 private:
  Engine(Options options, std::vector<Shard> shards, Policies policies, uint64_t hash_mask);
  ~Engine() = default;

  Shard& ShardOf(uint64_t hash) { return shards_[(hash & memory_.shard_bits) >> kShardShift]; }

  // This thread's lane: its own if it can have one, or else the common one.
  Lane& CurrentLane() {
    Lane* const lane = memory_.lanes.Own();
    return lane != nullptr ? *lane : AddLane();
  }
  Lane& AddLane();

  // Calls read(lane) with a lane that no other thread is using.
  template <typename Function>
  auto Read(Function read) {
    if (Lane* const lane = memory_.lanes.Own()) [[likely]] {
      return read(*lane);
    }
    return ReadWithoutLane(read);
  }
  template <typename Function>
  [[gnu::noinline]] auto ReadWithoutLane(Function read) {
    Lane& lane = AddLane();
    const MutexLock lock(lane.mutex);
    return read(lane);
  }

  // Calls write(writer) with a Writer on this thread's lane.
  template <typename Function>
  auto Write(Function write) {
    Lane& lane = CurrentLane();
    const MutexLock lock(lane.mutex);
    Writer writer(memory_, lane);
    return write(writer);
  }

  [[gnu::always_inline]] Value Get(HashedKey key, Lane& lane);
  Status TryPut(Arrival& arrival, std::string_view value, float stated_cost, Writer& writer);
  Status MakeRoomFor(Arrival& arrival, Writer& writer);

  // Frees all retired memory and returns all credit to the pool.
  void DrainLanes(const Lanes::AllLocked& proof);

  // What the engine and its shards take, with neither policy nor contents.
  uint64_t FixedCharge() const;

  std::vector<Shard> shards_;
  const bool concurrent_hits_;
  Memory memory_;
  const KeyHasher hasher_;
  Evictor evictor_;
  const Options options_;
  // Charged in advance, so that a thread's first get evicts nobody. Under the common lane's mutex.
  uint64_t lane_allowance_ = 0;
  RequestClock clock_;
};

inline Value Engine::Get(HashedKey key, Lane& lane) {
  Shard& shard = ShardOf(key.hash);
  Entry* entry = nullptr;
  void* pin = nullptr;
  {
    Lookup lookup(lane, key.hash);
    entry = shard.Find(key, memory_.layout);
    if (entry != nullptr) pin = lookup.Pin(*entry);
  }
  const uint64_t now = clock_.Tick(lane);
  if (pin == nullptr) {
    lane.misses.Bump();
    return {};
  }
  if (concurrent_hits_) {
    shard.HitUnlocked(*entry, key.hash, now);
  } else {
    shard.Hit(*entry, key.hash, now);
  }
  const std::string_view value = memory_.layout.Value(*entry);
  lane.hits.Bump();
  lane.hit_bytes.Bump(value.size());
  lane.cost_saved.Bump(memory_.layout.StatedCost(*entry));
  return Value({value.data(), value.size(), pin, this});
}

inline Value Engine::Get(std::string_view key) noexcept {
  const HashedKey hashed = hasher_(key);
  return Read([this, hashed](Lane& lane) { return Get(hashed, lane); });
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENGINE_H_
