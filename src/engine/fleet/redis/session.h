#ifndef PANNIER_ENGINE_FLEET_REDIS_SESSION_H_
#define PANNIER_ENGINE_FLEET_REDIS_SESSION_H_

#include <list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/fleet/redis/leases.h"
#include "engine/fleet/redis/replica.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {

// One process's dealings with the server, apart from the connection: its requests, and what comes
// of their answers or of a lack of them. Under the fleet's lock.
class Session {
 public:
  // What is to be done once the lock has been released.
  struct Due {
    PendingCall::Listeners listeners;
    // They have been answered, and should end after the hooks and deleters that are due.
    std::vector<std::shared_ptr<PendingCall>> syncs;
  };

  Session(Fleet& fleet, Standing& standing);

  void Publish(const Change& change) noexcept;
  // For when a write cannot be queued.
  void Overflow() noexcept;
  // Whether writes come faster than a server that is answering can take them.
  bool is_backlogged() const;

  // Throws std::bad_alloc.
  Future Ask(Request request, Status if_unanswered);

  // An exchange is one call of the script. Returns whether it has brought the cache up to date.
  // Throws a ServerError for a reply that makes no sense.
  const std::list<Request>& BeginExchange();
  bool EndExchange(const ScriptReply& reply);

  void OnError(const ServerError& error, std::string_view writer);
  // No server has let it join.
  void OnDown();

  // Gives up what is overdue. NextTick is when to call it again.
  void Tick(Nanos now);
  Nanos NextTick() const;

  // A hook may be waiting for the sync's caller, so that is held up only for a while.
  void Hold(const std::shared_ptr<PendingCall>& sync);

  // Only writes are sent from now on.
  void Close();

  Outbox outbox;
  Replica replica;
  Due due;
  Leases leases;

 private:
  void Settle(Request request, const Answer& answer, Nanos age);
  void SettleGet(Request& request, const SharedValue* value, std::string_view code, Nanos age);
  void SettleUpdate(Request& request, const SharedValue* value, std::string_view code, Nanos age);
  void SettleSync(Request& request);
  void End(Request& request, Future::Result result);
  template <typename Predicate>
  void GiveUpIf(Predicate predicate);
  void OnLate();

  Fleet& fleet_;
  Standing& standing_;
  Health& health_ = standing_.health;
  Nanos last_answer_ = 0;
  // Answered syncs, each with the time at which it ends though a hook is still running.
  std::multimap<Nanos, std::shared_ptr<PendingCall>> held_syncs_;
  Nanos exchange_began_ = kNever;  // While one is in progress.
  std::vector<std::string> tags_;  // Of the value that is being settled.
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_SESSION_H_
