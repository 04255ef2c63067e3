#ifndef PANNIER_CACHE_H_
#define PANNIER_CACHE_H_

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "pannier/claim.h"
#include "pannier/export.h"
#include "pannier/future.h"
#include "pannier/hook.h"
#include "pannier/options.h"
#include "pannier/put.h"
#include "pannier/stats.h"
#include "pannier/status.h"
#include "pannier/value.h"
#include "pannier/version.h"

namespace pannier {

// A value as the cache holds it. With Compression::kLz4 the bytes are one LZ4 block.
struct StoredValue {
  Value bytes;
  Compression compression = Compression::kNone;
  uint64_t original_size = 0;
};

// An entry, for the length of a call.
struct EntryView {
  std::string_view key;
  std::string_view value;
  double cost = 0;
  std::chrono::milliseconds ttl = kForever;  // What remains of its lifetime.
};

// A value, and the token that a put can give as `if_token`. For a miss the token is 0, which a put
// takes to mean that the key still has no value.
struct ValueWithToken {
  Value value;
  uint64_t token = 0;
};

// Unless the status is kOk, the value is 0.
struct IncrementResult {
  Status status = Status::kOk;
  int64_t value = 0;
};

// What would become a std::string_view of a null pointer, such as a 0 given for a key.
template <typename T>
concept NullKey = std::integral<T> || std::same_as<T, std::nullptr_t>;

class Engine;  // Not part of the interface.

// A cache of byte keys and byte values under one budget. Either may be empty or hold any bytes.
// Any number of threads may call it at once, and it runs none of the caller's code under a lock.
// Every call fits in a stack of 16 KiB, beside what that code takes.
//
// With the `fleet` setting, its writes reach the caches of other processes. See docs/fleet.md.
class PANNIER_EXPORT Cache {
 public:
  // Both throw std::invalid_argument for a bad setting, or for a budget too small to work in, and
  // as SetWorkingSet does for the file in `static.snapshot` or for a fleet's ring. A server that
  // cannot be reached is no failure, but one that rejects the password or is not trusted is.
  explicit Cache(const Options& options, Hook hook = {});
  explicit Cache(std::string_view settings, Hook hook = {});

  // A cache that was moved from can only be assigned to or destroyed.
  Cache(Cache&& other) noexcept;
  Cache& operator=(Cache&& other) noexcept;

  // No call may be in progress. Values that are still pinned stay valid. Where another thread
  // is ending a Claim or a Reservation, this waits until that has left the hook.
  ~Cache();

  // Reading

  // The key's value, pinned until the result is destroyed, or an empty Value for a miss. A
  // compressed value is copied out, and is empty too where Value::out_of_memory says so.
  Value Get(std::string_view key) noexcept;

  // As Get, but a compressed value stays so.
  StoredValue GetStored(std::string_view key) noexcept;

  // As Get, but it copies the value into `buffer` and allocates nothing. Returns the value's size,
  // or nothing for a miss. A value that is larger than the buffer is not copied.
  std::optional<size_t> GetInto(std::string_view key, std::span<char> buffer) noexcept;

  // As Get, for a compare-and-swap. The first such call for a value may copy it within the cache,
  // to give it eight more bytes. Where there is no room for that, it throws an Error with a put's
  // status.
  ValueWithToken GetWithToken(std::string_view key);

  // What is left of the entry's lifetime or idle time: at least a millisecond, or kForever. It
  // gives nothing for a miss. Neither the policy nor the counters see the call.
  std::optional<std::chrono::milliseconds> GetTtl(std::string_view key) const noexcept;

  // A Get for each key, into the same place in `values`, with their waits for memory overlapped.
  // Returns the number of hits. Keys beyond the end of `values` are left out.
  size_t GetMany(std::span<const std::string_view> keys, std::span<Value> values) noexcept;

  // Whether a Get would hit. Neither the policy nor the counters see the call.
  bool Contains(std::string_view key) const noexcept;

  // Visits, in no order, once each, the entries that are there throughout the call, and perhaps
  // others. It stops where `visit` returns false. Neither the policy nor the counters see it.
  void ForEach(const std::function<bool(const EntryView&)>& visit) const;

  // Loading

  // The key's value, from `loader` if it is missing: one load serves all who ask meanwhile, and
  // what the loader throws reaches them all. The loader returns anything that Claim::Complete
  // takes, and may take a PutOptions& to fill in. Waiting longer than `wait_limit` for another
  // caller's load throws an Error, and so does a wait that closes a circle: for the loader's own
  // key, or for one whose loader on another thread is waiting for it.
  template <typename Loader>
  Value GetOrLoad(std::string_view key, Loader&& loader,
                  std::chrono::milliseconds wait_limit = kForever);

  // The first step of GetOrLoad. It does not block.
  Claim GetOrClaim(std::string_view key, Loading loading = Loading::kAnywhere);

  // Writing

  // Stores a copy of the value, evicting others to make room.
  Status Put(std::string_view key, std::string_view value, const PutOptions& options = {}) noexcept;

  // A Put for each key and the value in the same place, with their waits for memory overlapped.
  // Returns how many were stored, and fills as much of `statuses` as there is. Keys beyond the end
  // of `values` are left out.
  size_t PutMany(std::span<const std::string_view> keys, std::span<const std::string_view> values,
                 const PutOptions& options = {}, std::span<Status> statuses = {}) noexcept;

  // Gives the key's value a new lifetime from now, and starts its idle time again. Zero or less
  // ends it. The policy counts it as a use. Returns kOk or kMiss. A value that had no lifetime is
  // copied within the cache to gain one, which may be refused as a put may.
  Status Touch(std::string_view key, std::chrono::milliseconds ttl) noexcept;

  // Adds to a counter atomically, and gives the sum. A counter is a value in decimal digits, which
  // may stand behind `prefix`. It keeps its cost, lifetime and tags, and gains any in `options`. A
  // missing one starts at 0, with the options and the prefix. The call counts as a get and a put.
  IncrementResult Increment(std::string_view key, int64_t delta = 1, const PutOptions& options = {},
                            std::string_view prefix = {}) noexcept;

  // Stores a live object, which the cache owns from now on, whatever the status.
  Status PutObject(std::string_view key, const Object& object,
                   const PutOptions& options = {}) noexcept;

  // Makes room for a value that the caller builds in place. A refusal is that of a put.
  Reservation Reserve(std::string_view key, uint64_t size, const PutOptions& options = {}) noexcept;

  // Invalidating. Each of these wins over a load that is in progress.

  // Returns whether the key was there.
  bool Erase(std::string_view key) noexcept;

  // An Erase for each key, with their waits for memory overlapped. Returns how many were there.
  size_t EraseMany(std::span<const std::string_view> keys) noexcept;

  // Erases the entries with this tag, in a time that does not depend on their number. Their memory
  // follows with later puts, or with Maintain.
  void EraseTag(std::string_view tag) noexcept;

  // These look at every key, and return how many they erased here. Other processes cannot run a
  // predicate, so in a fleet EraseIf throws an Error.
  size_t ErasePrefix(std::string_view prefix);
  size_t EraseIf(const std::function<bool(const EntryView&)>& predicate);

  void Clear() noexcept;

  // Fleets. On a server, these wait for it: GetThrough, GetWithToken, Increment, a put that has a
  // condition or keeps something, and a Touch of a key that this cache lacks. Each gives up after
  // `fleet.timeout`: GetThrough with a miss, and the others with kUnavailable.

  // As Get, but a local miss asks the fleet's second tier, and keeps what it finds.
  Value GetThrough(std::string_view key) noexcept;

  // Returns once this cache's writes are acknowledged, and all that were acknowledged before the
  // call are applied here. Returns kOk, or kTimedOut if the limit came first.
  Status Sync(std::chrono::milliseconds limit = kForever) noexcept;

  // The same calls without blocking. They keep no reference to their arguments.
  Future GetThroughAsync(std::string_view key) noexcept;
  Future GetWithTokenAsync(std::string_view key) noexcept;
  Future PutAsync(std::string_view key, std::string_view value,
                  const PutOptions& options = {}) noexcept;
  Future IncrementAsync(std::string_view key, int64_t delta = 1, const PutOptions& options = {},
                        std::string_view prefix = {}) noexcept;
  Future TouchAsync(std::string_view key, std::chrono::milliseconds ttl) noexcept;
  Future SyncAsync(std::chrono::milliseconds limit = kForever) noexcept;

  // Whether the cache's fleet has a server. If not, none of these calls ever waits.
  bool has_server() const noexcept;

  // Operating

  // Frees every entry that has expired or been erased by tag.
  void Maintain() noexcept;

  // Changes the budget while serving. Lowering it evicts, and gives memory back to the system; with
  // kPinned it went only as far as pins allow. Throws std::invalid_argument for too small a budget.
  Status SetBudget(uint64_t budget);

  // Writes the entries, but for objects, to a snapshot while serving, and returns how many. A file
  // at `path` is replaced whole or not at all. Throws std::system_error.
  size_t Save(const std::string& path) const;

  // Puts the most valuable entries of a snapshot that fit in the room left, and returns how many.
  // Keys that have a value or are being loaded are left alone; one that was erased since the save
  // comes back. A file that cannot be read throws std::system_error, a damaged one an Error, and
  // nothing has changed. In a fleet it throws an Error, since no erased value may come back there.
  size_t Load(const std::string& path);

  // Ends any trace in progress, and records a new one for `pannier replay` from a thread of its
  // own. Throws std::invalid_argument for bad options, and std::system_error where the file cannot
  // be opened or another trace is being written to it.
  void StartTrace(const TraceOptions& options);

  // Writes out and ends the trace in progress, if any, as closing the cache does. Throws
  // std::system_error if writing failed at any time; the trace has ended all the same.
  void StopTrace();

  // Under `policy=static`, replaces the working set with a snapshot's while serving. Members that
  // stay keep their values, those that leave are evicted, and absent ones get the file's values. A
  // file that cannot be read throws std::system_error, a damaged one an Error, and the present set
  // stays. With kPinned, pins left room for only the best members. The file is kept open.
  Status SetWorkingSet(const std::string& path);

  // Under `policy=static`, loads the snapshot's members that have no value, best first, and returns
  // how many it stored. The loader is as for GetOrLoad, with the key as its first argument. What it
  // throws ends the call. It may instead take (key, Claim&, PutOptions&), and return what
  // completing the claim did.
  template <typename Loader>
  size_t Prefetch(Loader&& loader);

  // Moves time on in a cache with `clock=manual`. Throws std::invalid_argument in any other.
  void AdvanceClock(std::chrono::nanoseconds time);

  // Holds up one writer at a time. Beside other calls, the figures are from slightly different
  // moments, though the parts of `bytes` always add up to it.
  Stats GetStats() const;

  // The options that the cache was opened with, with the number of shards filled in. SetBudget
  // does not change them; the present budget is in the statistics.
  const Options& options() const noexcept;

  // A key is bytes. For other keys, see TypedCache.
  void Get(NullKey auto key) = delete;
  void Contains(NullKey auto key) const = delete;
  void GetOrLoad(NullKey auto key, auto&&... rest) = delete;
  void Put(NullKey auto key, std::string_view value, const PutOptions& options = {}) = delete;
  void Erase(NullKey auto key) = delete;

 private:
  friend class Engine;  // Not part of the interface.

  explicit Cache(Engine& engine) noexcept : engine_(&engine) {}

  size_t ClaimAbsentMembers(
      const std::function<Status(std::string_view, Claim&, PutOptions&)>& load);

  Engine* engine_;
};

template <typename Loader>
size_t Cache::Prefetch(Loader&& loader) {
  return ClaimAbsentMembers([&](std::string_view key, Claim& claim, PutOptions& options) {
    if constexpr (std::is_invocable_v<Loader&, std::string_view, Claim&, PutOptions&>) {
      return loader(key, claim, options);
    } else if constexpr (std::is_invocable_v<Loader&, std::string_view, PutOptions&>) {
      return claim.Complete(loader(key, options), options);
    } else {
      return claim.Complete(loader(key), options);
    }
  });
}

template <typename Loader>
Value Cache::GetOrLoad(std::string_view key, Loader&& loader,
                       std::chrono::milliseconds wait_limit) {
  Claim claim = GetOrClaim(key, Loading::kOnThisThread);
  if (claim.role() == Claim::Role::kWait && !claim.WaitForLoader(wait_limit)) {
    if (Value stale = claim.GiveUp()) return stale;
    throw Error(Status::kTimedOut);
  }
  if (claim.role() == Claim::Role::kLoad) {
    try {
      PutOptions options;
      if constexpr (std::is_invocable_v<Loader&, PutOptions&>) {
        claim.Complete(loader(options), options);
      } else {
        claim.Complete(loader(), options);
      }
    } catch (...) {
      // A thread that is being cancelled has no exception to hand on, and must go on unwinding.
      if (std::current_exception() == nullptr || claim.role() != Claim::Role::kLoad) throw;
      claim.Fail(std::current_exception());
      if (!claim.value()) throw;
    }
  }
  return std::move(claim.value());
}

}  // namespace pannier

#endif  // PANNIER_CACHE_H_
