// What the fleet's tests share. Caches in one process are as far apart as in two: each has its own
// connections, or its own mapping of the ring.
#ifndef PANNIER_TESTS_FLEET_CACHES_H_
#define PANNIER_TESTS_FLEET_CACHES_H_

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "fleet/real_server.h"
#include "pannier/cache.h"

// ThreadSanitizer ends a child that starts a thread, if its parent had any. GCC's AddressSanitizer
// leaves its allocator locked in the child, if another thread was in it at the fork.
#if defined(__SANITIZE_THREAD__) || defined(__SANITIZE_ADDRESS__)
#define SKIP_IF_CANNOT_FORK() GTEST_SKIP()
#else
#define SKIP_IF_CANNOT_FORK() static_cast<void>(0)
#endif

namespace pannier {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using State = FleetStats::State;

// So long that a busy machine makes no call time out.
inline std::string SettingsFor(const std::string& address, const std::string& more = "") {
  return "budget=64MiB fleet.timeout=20s fleet.max_stale=60s fleet=" + address + " " + more;
}

// Each has applied the writes of all the others.
template <typename... Caches>
void Sync(Caches&... caches) {
  for (int round = 0; round < 2; ++round) {
    for (const Status status : {caches.Sync(20s)...}) ASSERT_EQ(status, Status::kOk);
  }
}

inline std::string TextOf(const Value& value) { return value ? std::string(value.view()) : "miss"; }
inline std::string Local(Cache& cache, const std::string& key) { return TextOf(cache.Get(key)); }
inline std::string Through(Cache& cache, const std::string& key) {
  return TextOf(cache.GetThrough(key));
}
inline FleetStats StatsOf(const Cache& cache) { return cache.GetStats().fleet; }

// Gives the cache the key without a write: from the second tier, or else from a loader.
inline std::string Load(Cache& cache, const std::string& key, const std::string& value,
                        const PutOptions& options = {}) {
  return TextOf(cache.GetOrLoad(key, [&](PutOptions& chosen) {
    chosen = options;
    return value;
  }));
}

// A claim whose turn it is.
inline Claim ClaimToLoad(Cache& cache, const std::string& key) {
  Claim claim = cache.GetOrClaim(key);
  if (claim.role() == Claim::Role::kWait) claim.Wait(20s);
  EXPECT_EQ(claim.role(), Claim::Role::kLoad);
  return claim;
}

template <typename Function>
std::string MessageOf(const Function& function) try {
  function();
  return "nothing was thrown";
} catch (const std::exception& error) {
  return error.what();
}

// A forked process, whose own expectations decide its exit status.
class Child {
 public:
  explicit Child(const std::function<void()>& run) : process_(fork()) {
    if (process_ != 0) return;
    alarm(120);
    run();
    std::fflush(nullptr);
    _exit(testing::Test::HasFailure() ? 1 : 0);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() { Kill(); }

  bool Succeeds() {
    int status = -1;
    waitpid(std::exchange(process_, 0), &status, 0);
    return status == 0;
  }
  void Freeze() const {
    kill(process_, SIGSTOP);
    waitpid(process_, nullptr, WUNTRACED);
  }
  void Thaw() const { kill(process_, SIGCONT); }
  void Kill() {
    if (process_ > 0 && kill(process_, SIGKILL) == 0) Succeeds();
  }

 private:
  pid_t process_;
};

// The parameter is "ring", "redis", "valkey", or "log" for Redis without a second tier.
class AnyFleet : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (GetParam() == "ring") return;
    const std::string program = GetParam() == "valkey" ? ValkeyProgram() : RedisProgram();
    if (program.empty() && GetParam() == "valkey") GTEST_SKIP() << "there is no Valkey";
    server_.emplace(std::vector<std::string>(), program);
  }

  std::string Settings(const std::string& more = "") const {
    if (!server_) return SettingsFor("host:" + (folder_ / "ring"), more);
    if (GetParam() == "log")
      return SettingsFor("unix:" + server_->socket(), "fleet.values=false " + more);
    return SettingsFor(server_->url(), more);
  }
  bool has_second_tier() const { return GetParam() == "redis" || GetParam() == "valkey"; }

  // A ring must do without.
  template <typename... Caches>
  void Settle(Caches&... caches) {
    if (server_) Sync(caches...);
  }

  const TemporaryFolder folder_;
  std::optional<RealServer> server_;
};

inline std::string NameOfParameter(const testing::TestParamInfo<std::string>& info) {
  return info.param;
}

}  // namespace pannier

#endif  // PANNIER_TESTS_FLEET_CACHES_H_
