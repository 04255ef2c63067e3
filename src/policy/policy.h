// The contract between an eviction policy and its host, which is the live engine or the simulator.
//
// A cache has one Policy object for each shard. The host makes one call at a time to each, so a
// policy needs no locks; what its shards share among themselves they keep in Relaxed numbers.
//
// To store an entry the host Removes the key's old record, asks Admit, Removes the victims that
// NextVictim names until there is room, and Inserts. Any other calls may come in between.
#ifndef PANNIER_POLICY_POLICY_H_
#define PANNIER_POLICY_POLICY_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "base/relaxed.h"
#include "policy/record.h"
#include "policy/table_memory.h"

namespace pannier {

// The request that a call is about.
struct Access {
  // Of the key, evenly spread over all 64 bits.
  uint64_t hash = 0;
  // Requests to the whole cache so far. With one thread it never goes back; with several, one
  // call's time may be some thousands behind another's.
  uint64_t now = 0;
};

enum class Admission {
  kAdmit,
  kRefuse,
  kEvictFirst,  // Even though the budget may have room. The host evicts and asks again.
};

enum class Removal { kEvicted, kReplaced, kErased };

// What a policy wants a key's next value to inherit from the one it replaces. Zero is nothing.
using CarriedState = uint64_t;

struct Victim {
  Record* record = nullptr;
  // Of several shards' victims, the one with the lowest worth goes.
  double worth = 0;
};

// How a record stands with its policy.
struct Rank {
  double worth = 0;   // Of all shards' records, those with the most would be kept the longest.
  uint32_t uses = 1;  // The requests for its key, as far as the policy knows.
};

// Figures by name, in snake case.
using Gauges = std::map<std::string, double, std::less<>>;

// A policy's memory outside the records. A live cache charges it to the budget.
struct Footprint {
  // The object itself and all it has allocated. The first shard also counts what the shards share.
  size_t held = 0;
  // What Grow would allocate. It is a small step, never a share of the whole cache.
  size_t wanted = 0;
};

// What an allocation of up to a few kilobytes takes, near enough, with its header or rounding.
constexpr size_t Allocated(size_t bytes) { return bytes == 0 ? 0 : (bytes + 8 + 15) / 16 * 16; }

class WorkingSet;

class Policy {
 public:
  struct Traits {
    // The bytes of state behind each record.
    size_t state_size = 0;
    // Whether Hit may run at any time: beside any other call, and on a record already removed.
    // Such a Hit touches Relaxed numbers only, and a live cache takes no lock for it.
    bool concurrent_hits = false;
  };

  virtual ~Policy() = default;

  virtual Traits traits() const noexcept = 0;

  // Only Grow takes more memory; any call may free. The host grows the policy until it wants no
  // more before each Insert or Refuse, though it may Remove the key's old record in between. Grow
  // may throw std::bad_alloc, and has then changed nothing. It gets the same memory each time.
  virtual Footprint footprint() const noexcept = 0;
  virtual void Grow(const TableMemory& /*memory*/) {}
  // Copies large tables to new pages of that memory, one at a time, since those that are left after
  // they have shrunk lie far apart. It may throw std::bad_alloc, and has then copied some.
  virtual void Repack() {}

  // `incoming` has no state yet, here or in Refuse and NextVictim. One put may ask several times,
  // and the answer must not leave the policy wanting to grow. Evictions for its sake must not turn
  // the answer into a refusal.
  virtual Admission Admit(const Record& /*incoming*/, Access /*access*/) noexcept {
    return Admission::kAdmit;
  }
  // Takes the place of Insert for a put that Admit refused.
  virtual void Refuse(const Record& /*incoming*/, Access /*access*/) noexcept {}

  virtual void Insert(Record& record, Access access, CarriedState carried) noexcept = 0;
  virtual void Hit(Record& record, Access access) noexcept = 0;
  // Takes the place of Hit where the host knows what this very request would have cost, as a trace
  // does and a live cache does not.
  virtual void PricedHit(Record& record, Access access, float /*cost*/) noexcept {
    Hit(record, access);
  }
  virtual CarriedState Remove(Record& record, Access access, Removal cause) noexcept = 0;

  // The host has copied an entry to other memory: `to`, which has the same figures but no state
  // yet, takes the place of `from`. By default that counts as an overwrite, which makes the entry
  // younger than it is.
  virtual void Move(Record& from, Record& to, Access access) noexcept {
    Insert(to, access, Remove(from, access, Removal::kReplaced));
  }

  // Who in this shard should go next to make room for `incoming`, which may be bound for any shard
  // and is null where the room is not for an entry. The host need not take the advice. A shard may
  // name nobody, but while the cache has any record, some shard must name one.
  virtual Victim NextVictim(const Record* incoming, uint64_t now) noexcept = 0;

  // A warm restart saves each record's rank, and later inserts the records that fit, the least
  // worthy first, each with the carried state for its uses. It may be another policy that saved
  // them.
  virtual Rank RankOf(Record& record, uint64_t now) noexcept = 0;
  virtual CarriedState CarriedStateFor(uint32_t /*uses*/) const noexcept { return 0; }

  // The whole cache's budget is changing. Each shard is told, and the host then evicts as usual.
  virtual void Resize(uint64_t /*capacity*/) noexcept {}

  // Adds this shard's part of the figures that the policy shows in the statistics.
  virtual void AddGauges(Gauges& /*gauges*/) const {}

  // For a policy that caches a given set of keys; see working_set.h.
  virtual WorkingSet* working_set() noexcept { return nullptr; }
};

}  // namespace pannier

#endif  // PANNIER_POLICY_POLICY_H_
