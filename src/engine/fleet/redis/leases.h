#ifndef PANNIER_ENGINE_FLEET_REDIS_LEASES_H_
#define PANNIER_ENGINE_FLEET_REDIS_LEASES_H_

#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "engine/fleet/fleet.h"
#include "engine/fleet/redis/health.h"
#include "engine/fleet/redis/outbox.h"

namespace pannier::redis {

// The loads that have asked the server, until they end. The server gives each the key's value, or
// the lease on loading it, or says that another process has that, and is then asked again. A load
// that cannot get an answer runs without a lease. Under the fleet's lock.
class Leases {
 public:
  // Listeners that come due are added to `due`.
  Leases(Fleet& fleet, const Health& health, Outbox& outbox, PendingLoad::Listeners& due)
      : fleet_(fleet), health_(health), outbox_(outbox), due_(due) {}

  // Throws std::bad_alloc, having done nothing.
  void Add(const std::shared_ptr<PendingLoad>& load);

  // For an answer to a claim that has no value, or an empty code for none at all.
  void OnAnswer(const Request& claim, std::string_view code);
  void End(PendingLoad& load, PendingLoad::Outcome outcome);

  void OnLoaded(PendingLoad& load, const SharedValue& value) noexcept;
  void OnEnded(PendingLoad& load, bool failed) noexcept;

  // Asks again, renews, and ends the loads that nobody waits for any more.
  void Tick(Nanos now);
  Nanos next_tick() const { return next_tick_; }

  // Once no claim is awaited. Loads that go on store nothing.
  void Close();

 private:
  enum class Stage { kAsking, kWaiting, kLeased, kUnleased };
  struct Lease {
    std::shared_ptr<PendingLoad> load;
    std::string token;
    Nanos began = SystemTime();
    Stage stage = Stage::kAsking;
    Nanos next_tick = kNever;
  };

  void Claim(Lease& lease);
  void Offer(Lease& lease, Stage stage);
  void Schedule(Lease& lease, Nanos wait);
  void Release(std::string_view key, const std::string& token, bool is_unshared) noexcept;

  Fleet& fleet_;
  const Health& health_;
  Outbox& outbox_;
  PendingLoad::Listeners& due_;
  std::map<const PendingLoad*, Lease> leases_;
  Nanos next_tick_ = kNever;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_LEASES_H_
