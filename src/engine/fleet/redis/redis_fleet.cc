#include "engine/fleet/redis/redis_fleet.h"

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <new>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>

#include "engine/fleet/apply.h"
#include "engine/fleet/redis/client.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/insertion.h"
#include "engine/ops/put.h"
#include "format/coding.h"

namespace pannier {
namespace {

using redis::Client;
using redis::Request;
using Op = Request::Op;

// What opening a cache may take for loading OpenSSL and its authorities.
constexpr Nanos kTimeToSetUpTls = 500 * kMillisecond;

redis::Servers ServersAt(std::string_view address) {
  if (!redis::kHasHiredis) {
    throw std::invalid_argument(
        "setting 'fleet': this library was built without hiredis, so only host:PATH works");
  }
  const char* const password = std::getenv("PANNIER_FLEET_PASSWORD");
  redis::Servers servers = {ParseServers(address), password != nullptr ? password : ""};
  servers.use_tls = std::ranges::count(servers.addresses, ServerAddress::Transport::kTls,
                                       &ServerAddress::transport) != 0;
  return servers;
}

// As script.lua reads them.
void AddConditions(const PutOptions& options, Request& request) {
  if (options.if_absent) request.flags += 'a';
  if (options.if_present) request.flags += 'p';
  if (options.if_value) request.flags += 'v';
  if (options.if_token) request.flags += 't';
  if (options.keep_ttl) request.flags += 'l';
  if (options.keep_tags) request.flags += 'g';
  if (request.refusal != Status::kOk) request.flags += 'x';
  AppendFixed(request.expected, options.if_token.value_or(0));
  request.expected += options.if_value.value_or("").substr(0, redis::kLargestStoredValue + 1);
}

class RedisFleet final : public Fleet, Server {
 public:
  RedisFleet(Core& cache, std::string_view address)
      : Fleet(cache), servers_(ServersAt(address)), standing_(options) {}

  void Open() override {
    const Nanos wait = standing_.health.timeout + (servers_.use_tls ? kTimeToSetUpTls : 0);
    const auto first_contact = std::make_shared<PendingCall>(SystemTime() + wait, Status::kOk);
    {
      const Lock lock(*this);
      OwnClient().Start(first_contact);
    }
    Future(first_contact).Wait();
    const Lock lock(*this);
    if (client_->rejection.empty()) return;
    throw std::invalid_argument("setting 'fleet': " + client_->rejection);
  }

  void Close() noexcept override {
    {
      const Lock lock(*this);
      is_closed_ = true;
      if (client_ == nullptr) return;
      client_->session.Close();
    }
    client_->thread.Stop();
  }

  // The parent may exit at once, as a daemon's does, and its child must not send them again.
  void BeforeFork() noexcept override try {
    {
      const Lock lock(*this);
      if (client_ == nullptr || client_->session.outbox.writes() == 0 ||
          !standing_.health.is_worth_asking()) {
        return;
      }
    }
    Sync(options.timeout).Wait();
  } catch (const std::bad_alloc&) {
    return;
  }

  // The parent's client is left as it is, since its threads may have been anywhere in it.
  void AfterFork() noexcept override {
    if (client_ != nullptr) parents_client_ = client_.release();
    standing_.health.AfterFork();
  }

  void BeforeWriting() noexcept override {}

  // A stale value may be about to stand in for the load.
  void BeforeEnding(PendingLoad& load) noexcept override { BeforeReading(load.key().bytes); }

  void Publish(const Change& change) noexcept override {
    if (is_closed_) return;
    Client* const client = RunningClient();
    if (client_ == nullptr) return void(has_lost_writes_ = true);
    client_->session.Publish(change);
    if (client_->session.is_backlogged()) is_backlogged_.store(true, std::memory_order_relaxed);
    if (client != nullptr) client->thread.Notify();
  }

  Server* server() override { return this; }

  FleetStats GetStats() override {
    const Lock lock(*this);
    const Client* const client = RunningClient();
    FleetStats stats = standing_.stats;
    standing_.health.AddTo(stats,
                           client != nullptr ? client->session.outbox.OldestWrite() : kNever);
    stats.queued = client != nullptr ? client->session.outbox.writes() : 0;
    stats.position = standing_.position.number;
    return stats;
  }

  bool WillAsk(HashedKey key) noexcept override {
    if (!options.values || key.bytes.size() > kMaxKeySize) return false;
    const Lock lock(*this);
    return RunningClient() != nullptr && standing_.health.is_worth_asking();
  }

  void Ask(const std::shared_ptr<PendingLoad>& load) noexcept override {
    try {
      const Lock lock(*this);
      if (Client* const client = RunningClient()) {
        client->session.leases.Add(load);
        return client->thread.Notify();
      }
    } catch (const std::bad_alloc&) {
      // As where the cache has closed.
    }
    const PendingLoad::Listeners listeners = OfferLoad(*load);
    // Nobody would withdraw it if its claims gave up.
    Withdraw(*load);
    for (const std::function<void()>& listener : listeners) listener();
  }

  void OnLoaded(PendingLoad& load, const EntrySpec& spec,
                std::string_view value) noexcept override {
    if (spec.object != nullptr || Validate(spec, core.options) != Status::kOk) return;
    const Lock lock(*this);
    if (client_ != nullptr) client_->session.leases.OnLoaded(load, ToShare(spec, value));
  }

  void OnEnded(PendingLoad& load, bool failed) noexcept override {
    const Lock lock(*this);
    if (client_ == nullptr) return;
    client_->session.leases.OnEnded(load, failed);
    client_->thread.Notify();
  }

 private:
  Future Get(std::string_view key) override {
    if (key.size() > kMaxKeySize) return Future({Status::kMiss});
    const Lock lock(*this);
    return Send({.op = Op::kGet, .name = std::string(key)}, Status::kMiss);
  }

  Future GetWithToken(std::string_view key) override {
    if (key.size() > kMaxKeySize) return Future({Status::kMiss});
    const Lock lock(*this);
    return Send({.op = Op::kGetWithToken, .name = std::string(key)}, Status::kUnavailable);
  }

  Future Put(std::string_view key, std::string_view value, const PutOptions& put) override {
    return Update({.op = Op::kPutIf, .name = std::string(key)}, value, put);
  }

  Future Increment(std::string_view key, int64_t delta, const PutOptions& put,
                   std::string_view prefix) override {
    return Update({.op = Op::kIncrement,
                   .name = std::string(key),
                   .extra = std::to_string(delta),
                   .flags = "lg"},
                  prefix, put);
  }

  Future Touch(std::string_view key, Nanos lifetime) override {
    Request request = {.op = Op::kTouch, .name = std::string(key)};
    request.Carry({.lifetime = lifetime});
    const Lock lock(*this);
    // A value may have come since the caller looked, and this cache skips its own records.
    ApplyTouch(core, key, lifetime, /*age=*/0);
    return Send(std::move(request), Status::kUnavailable);
  }

  Future Sync(std::chrono::milliseconds limit) override {
    if (limit.count() <= 0) return Future({Status::kTimedOut});
    Request request = {.op = Op::kSync, .deadline = Later(SystemTime(), ToNanos(limit))};
    const Lock lock(*this);
    return Send(std::move(request), Status::kTimedOut);
  }

  Future Update(Request request, std::string_view bytes, const PutOptions& put) {
    const EntrySpec spec = SpecFor(core, {request.name, 0}, bytes.size(), put);
    request.refusal = bytes.size() > redis::kLargestStoredValue ? Status::kValueTooLarge
                                                                : Validate(spec, core.options);
    if (request.name.size() > kMaxKeySize) return Future({Status::kKeyTooLarge});
    AddConditions(put, request);
    const Lock lock(*this);
    if (request.refusal == Status::kOk) {
      const SharedValue value = ToShare(spec, bytes);
      request.Carry(value);
      if (request.op == Op::kPutIf && bytes.size() > redis::kLargestLoggedValue) {
        request.extra = Fingerprint(bytes, value.token);
      }
    }
    return Send(std::move(request), Status::kUnavailable);
  }

  // Otherwise a bulk load would overflow the outbox, and so clear the whole fleet.
  void AwaitRoom() noexcept override {
    const Nanos deadline = SystemTime() + standing_.health.timeout;
    for (; SystemTime() < deadline; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      const Lock lock(*this);
      if (client_ == nullptr || !client_->session.is_backlogged())
        return is_backlogged_.store(false);
    }
  }

  // A cache that may not serve has no value for the key, but for a put that is on its way.
  void Refresh(const std::string_view* key) noexcept override {
    if (standing_.health.SurelyMayServe()) [[likely]] {
      return;
    }
    DropUnlessServing(key);
  }

  [[gnu::noinline]] void DropUnlessServing(const std::string_view* key) noexcept {
    const Lock lock(*this);
    const Client* const client = RunningClient();
    if (standing_.health.MayServe(SystemTime())) return;
    if (key == nullptr) return ApplyAsErase(core, {Change::Kind::kClear});
    if (client != nullptr && client->session.outbox.HasPut(*key)) return;
    // On a condition, so as not to win over a load.
    const HashedKey hashed = core.hasher(*key);
    for (Peeked held;
         (held = Peek(core, hashed, core.freshness.stale_window())).entry != nullptr;) {
      if (Erase(core, hashed, {.entry = held.entry, .even_if_stale = true})) return;
    }
  }

  // The rest is under the lock.

  SharedValue ToShare(const EntrySpec& spec, std::string_view bytes) {
    return {.lifetime = spec.lifetime,
            .token = NewToken(),
            .format = format,
            .cost = spec.cost,
            .tags = spec.tags,
            .bytes = bytes};
  }

  Future Send(Request request, Status if_unanswered) {
    Client* const client = RunningClient();
    if (client == nullptr) return Future({if_unanswered});
    Future future = client->session.Ask(std::move(request), if_unanswered);
    client->thread.Notify();
    return future;
  }

  Client& OwnClient() {
    if (client_ != nullptr) return *client_;
    if (parents_client_ != nullptr) parents_client_->session.replica.DropRefreshing();
    client_ = std::make_unique<Client>(*this, standing_, servers_);
    if (std::exchange(has_lost_writes_, false)) client_->session.Overflow();
    return *client_;
  }

  // The child of a fork connects at its first call, so that one which only goes on to exec is left
  // alone. Null if the cache has closed, or the system has no thread to give.
  Client* RunningClient() noexcept try {
    if (is_closed_) return nullptr;
    Client& client = OwnClient();
    if (!client.thread.is_running()) client.Start(nullptr);
    return &client;
  } catch (const std::exception&) {
    ++standing_.stats.errors;
    return nullptr;
  }

  redis::Servers servers_;
  redis::Standing standing_;
  std::unique_ptr<Client> client_;
  const Client* parents_client_ = nullptr;
  bool has_lost_writes_ = false;  // There was no memory for a client to queue them.
  bool is_closed_ = false;
};

}  // namespace

std::unique_ptr<Fleet> MakeRedisFleet(Core& core, std::string_view address) {
  return std::make_unique<RedisFleet>(core, address);
}

}  // namespace pannier
