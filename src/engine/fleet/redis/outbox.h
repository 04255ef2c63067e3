#ifndef PANNIER_ENGINE_FLEET_REDIS_OUTBOX_H_
#define PANNIER_ENGINE_FLEET_REDIS_OUTBOX_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <list>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "engine/fleet/redis/request.h"

namespace pannier::redis {

// A cache's requests, in order, until the server has answered them. One batch at a time is on its
// way. Under the fleet's lock.
class Outbox {
 public:
  // Writers slow down at half of `limit` bytes. Values are queued up to it, and erases to twice it.
  explicit Outbox(size_t limit) : limit_(limit) {}

  bool is_half_full() const { return bytes_ > limit_ / 2; }
  bool has_room_for(size_t bytes) const { return bytes_ + bytes <= limit_; }
  bool is_overflowing() const { return bytes_ > 2 * limit_; }
  bool has_unsent() const { return !unsent_.empty() || must_clear_; }
  bool empty() const { return !has_unsent() && sent_.empty(); }

  // Throws std::bad_alloc, having done nothing.
  void Add(Request request);
  // For a write that cannot be queued. The clear goes first, so updates must have been given up.
  void ReplaceWritesWithClear() noexcept;

  // Whether a write of this cache's has yet to reach the server, and would void this value.
  bool WouldVoid(std::string_view key, std::span<const std::string> tags = {}) const;
  // Whether the key's last such write is a put.
  bool HasPut(std::string_view key) const;

  // The batch stays in place until each request has been popped or returned.
  std::list<Request>& TakeBatch();
  size_t batch_size() const { return sent_.size(); }
  Request PopAnswered();
  // For those that have not run.
  void ReturnBatch() noexcept;
  // For those that may have run, or may still. Any that needs a fence must have been given up.
  void AbandonBatch(std::string_view writer) noexcept;

  // When a put reaches the server late, newer values may be there, and all it may do is erase.
  void TurnPutsIntoErases() noexcept;

  // Calls give_up(request) for each whose answer is awaited. Where that returns true it no longer
  // is, and a question that has not been sent is dropped.
  void GiveUpIf(const std::function<bool(Request&)>& give_up);
  // No request's deadline is earlier.
  Nanos next_deadline() const { return next_deadline_; }

  uint64_t writes() const { return writes_ + (must_clear_ ? 1 : 0); }
  // When the oldest of those was queued, or kNever.
  Nanos OldestWrite() const;

 private:
  struct Name {
    size_t writes = 0;
    bool ends_with_put = false;
    // The last request for the key, if that is an unsent write. A later write takes its place,
    // unless it would thus overtake an erase of many keys.
    Request* replaceable = nullptr;
    uint64_t broad_erases = 0;
  };
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  using Names = std::unordered_map<std::string, Name, Hash, std::equal_to<>>;

  Names* NamesFor(const Request& request);
  Name* NameOf(const Request& request);
  void Forget(const Request& request);

  const size_t limit_;
  std::list<Request> sent_;
  std::list<Request> unsent_;
  size_t bytes_ = 0;
  uint64_t writes_ = 0;
  bool must_clear_ = false;
  Nanos next_deadline_ = kNever;
  // What those writes name.
  Names keys_;
  Names tags_;
  Names prefixes_;             // A clear has the empty one.
  uint64_t broad_erases_ = 0;  // How many of these two kinds have been added.
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_OUTBOX_H_
