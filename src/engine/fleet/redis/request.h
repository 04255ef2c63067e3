#ifndef PANNIER_ENGINE_FLEET_REDIS_REQUEST_H_
#define PANNIER_ENGINE_FLEET_REDIS_REQUEST_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "engine/fleet/change.h"
#include "engine/fleet/pending_call.h"
#include "engine/shard/pending_load.h"

namespace pannier::redis {

// A larger value is not stored on the server. Caches that hold the same bytes keep them.
inline constexpr size_t kLargestStoredValue = size_t{16} << 20;
// A value up to this size is in its put's record, so that those who hold its key need not fetch it.
inline constexpr size_t kLargestLoggedValue = 256;

// One thing that a cache asks of its server. script.lua has a function for each operation.
struct Request {
  enum class Op : uint8_t {
    // Writes, which have had their effect in this cache, and must reach the server.
    kPut,
    kAnnounce,
    kTouch,
    kErase,
    kEraseTag,
    kErasePrefix,
    kClear,
    kFence,
    // Questions, which have an effect here when they are answered, and may be given up.
    kGet,
    kGetWithToken,
    kRefresh,  // Of a value that another cache has replaced.
    kClaim,
    kPutIf,
    kIncrement,
    kSync,
    // The rest of a lease's life.
    kRenew,
    kFill,
    kRelease,
  };

  bool is_write() const { return op <= Op::kFence; }
  bool is_write_to_key() const { return op <= Op::kErase; }
  bool is_question() const { return op >= Op::kGet && op <= Op::kSync; }
  bool has_key() const { return is_write_to_key() || (!is_write() && op != Op::kSync); }
  // Whether it could undo a later erase, if it ran after that: by a value, or by the lease that
  // lets a fill store one.
  bool needs_fence() const { return op < Op::kErase || (op >= Op::kClaim && op <= Op::kIncrement); }

  // Sets `value` and `expiry`.
  void Carry(const SharedValue& shared);

  // The memory that it takes.
  size_t size() const { return sizeof *this + name.size() + value.size() + expected.size(); }

  // The script's arguments.
  Op op = Op::kSync;
  std::string name = {};
  std::string value = {};  // Encoded.
  std::string extra = {};  // A fingerprint, a counter's step, or a lease's token.
  std::string flags = {};
  std::string expected = {};

  // All on the system's clock.
  Nanos queued = SystemTime();
  Nanos expiry = kNever;    // Of the value.
  Nanos deadline = kNever;  // For the answer.

  // Who waits for the answer, if anybody still does.
  std::shared_ptr<PendingCall> call = nullptr;
  PendingLoad* load = nullptr;

  // For a put: Replica::erasures_ when it was made.
  uint64_t erasures = 0;
  // For kPutIf: what is wrong with the put. If its condition holds, it then acts as an erase.
  Status refusal = Status::kOk;
  // For a sync.
  bool has_awaited_refreshes = false;
};

inline void Request::Carry(const SharedValue& shared) {
  value.clear();
  AppendValue(value, shared);
  expiry = Later(queued, shared.lifetime);
}

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_REQUEST_H_
