#ifndef PANNIER_ENGINE_FLEET_REDIS_REPLICA_H_
#define PANNIER_ENGINE_FLEET_REDIS_REPLICA_H_

#include <cstdint>
#include <functional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/fleet/fleet.h"
#include "engine/fleet/redis/health.h"
#include "engine/fleet/redis/outbox.h"
#include "engine/fleet/redis/script.h"

namespace pannier::redis {

// What a cache knows of its fleet. The child of a fork goes on from its parent's.
struct Standing {
  explicit Standing(const FleetOptions& options) : health(options) {}

  LogPosition position;  // Of the last record that has been applied.
  Health health;
  FleetStats stats;
};

// Keeps the cache's contents in step with the log. Under the fleet's lock.
//
// The server's word reaches the cache in the server's own order: the records before a batch, then
// the batch's answers. But the cache's own writes have had their effect already, and come later in
// that order than anything that arrives while they are in the outbox. So a value that one of them
// would void is not stored. Its key is erased instead, and if the write is a put, that is stored
// again when it is acknowledged.
class Replica {
 public:
  Replica(Fleet& fleet, Standing& standing, Outbox& outbox)
      : fleet_(fleet), standing_(standing), outbox_(outbox) {}

  // Applies those that are new. Returns false where it stops at a gap.
  bool Apply(std::span<const LogRecord> records);
  // For when records have been lost.
  void StartAfresh(LogPosition position);

  // For a value that the server has just given or taken. Returns false if it has been voided.
  bool Keep(std::string_view key, const SharedValue& value, Nanos age);
  void Drop(std::string_view key);

  void OnAcknowledged(const Request& put);
  // `value` is null if the server has none, or has not answered.
  void OnRefreshed(const Request& refresh, const SharedValue* value, Nanos age);

  // While a key is being refreshed, its old value is served.
  bool is_refreshing() const { return !refreshing_.empty(); }
  // For the child of a fork, which will not see the answers.
  void DropRefreshing() const;

  uint64_t erasures() const { return erasures_; }

 private:
  void Apply(const LogRecord& record, Nanos age);
  bool StartRefresh(std::string_view key);

  Fleet& fleet_;
  Standing& standing_;
  Outbox& outbox_;
  // How often the server's word has erased what may have been a put that is still in the outbox.
  uint64_t erasures_ = 0;
  std::set<std::string, std::less<>> refreshing_;
  std::vector<std::string> tags_;  // Of the value that is being applied.
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_REPLICA_H_
