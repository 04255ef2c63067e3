// Replicas and Clusters.

#include <array>

#include "fleet/caches.h"

namespace pannier {
namespace {

const std::vector<std::string> kPrimary = {"--repl-diskless-sync-delay", "0"};

std::vector<std::string> ReplicaOf(const RealServer& primary) {
  return {"--replicaof", "127.0.0.1", primary.port()};
}

bool ComesToSay(const RealServer& server, const std::vector<std::string>& command,
                const std::string& text) {
  return Eventually([&] { return server.Call(command).find(text) != std::string::npos; });
}

TEST(Failover, PromotedReplicaThatMissedAnEraseBringsNothingBack) {
  RealServer primary(kPrimary);
  const RealServer replica(ReplicaOf(primary));
  ASSERT_TRUE(ComesToSay(replica, {"INFO"}, "master_link_status:up"));
  const std::string settings = SettingsFor(replica.url() + "," + primary.url());
  Cache cache(settings);
  EXPECT_EQ(StatsOf(cache).address, primary.url());
  std::optional<Cache> eraser(settings);
  eraser->Put("key", "old");
  Sync(*eraser);
  ASSERT_TRUE(ComesToSay(replica, {"EXISTS", "pannier:{pannier}:v:key"}, "1"));
  ASSERT_EQ(replica.Call({"REPLICAOF", "NO", "ONE"}), "OK");
  eraser->Erase("key");
  eraser.reset();
  primary.Kill();

  // One that knows nothing of the old primary comes first.
  Cache newcomer(settings);
  EXPECT_EQ(Through(newcomer, "key"), "miss");
  Sync(cache);
  EXPECT_EQ(StatsOf(cache).address, replica.url());
  newcomer.Put("key", "new");
  Sync(newcomer, cache);
  EXPECT_EQ(Through(cache, "key"), "new");
}

TEST(Failover, CachesLeaveAPrimaryThatIsDemotedOrFrozen) {
  const RealServer first(kPrimary);
  const RealServer second(ReplicaOf(first));
  ASSERT_TRUE(ComesToSay(second, {"INFO"}, "master_link_status:up"));
  Cache cache(SettingsFor(first.url() + ",127.0.0.1:" + second.port(), "fleet.timeout=300ms"));
  Sync(cache);
  second.Call({"REPLICAOF", "NO", "ONE"});
  first.Call({"REPLICAOF", "127.0.0.1", second.port()});
  Sync(cache);
  EXPECT_EQ(StatsOf(cache).address, second.url());
  first.Call({"REPLICAOF", "NO", "ONE"});
  second.Freeze();
  Sync(cache);
  EXPECT_EQ(StatsOf(cache).address, first.url());
}

TEST(Failover, ReplicaThatTakesWritesIsStillNoPrimary) {
  const RealServer primary(kPrimary);
  const RealServer replica(ReplicaOf(primary));
  replica.Call({"CONFIG", "SET", "replica-read-only", "no"});
  Cache cache(SettingsFor(replica.url()));
  EXPECT_EQ(cache.Sync(50ms), Status::kTimedOut);
  EXPECT_NE(StatsOf(cache).state, State::kLive);
}

class Clusters : public testing::Test {
 protected:
  void SetUp() override {
    for (size_t i = 0; i < nodes_.size(); ++i) {
      const std::string bus = FreePort();
      nodes_[i].emplace(
          std::vector<std::string>{"--cluster-enabled", "yes", "--cluster-port", bus});
      ids_[i] = nodes_[i]->Call({"CLUSTER", "MYID"});
      nodes_[i]->Call({"CLUSTER", "SET-CONFIG-EPOCH", std::to_string(i + 1)});
      nodes_[i]->Call({"CLUSTER", "ADDSLOTSRANGE", std::to_string(i * 16384 / nodes_.size()),
                       std::to_string((i + 1) * 16384 / nodes_.size() - 1)});
      for (size_t j = 0; j < i; ++j) {
        nodes_[j]->Call({"CLUSTER", "MEET", "127.0.0.1", nodes_[i]->port(), bus});
      }
    }
    for (const auto& node : nodes_) ASSERT_TRUE(ComesToSay(*node, {"CLUSTER", "INFO"}, "state:ok"));
  }

  std::array<std::optional<RealServer>, 3> nodes_;
  std::array<std::string, 3> ids_;
};

TEST_F(Clusters, CachesFindTheirSlotFromAnyNodeAndFollowItAsItMoves) {
  Cache first(SettingsFor(nodes_[0]->url()));
  Cache second(SettingsFor(nodes_[1]->url()));
  Cache third(SettingsFor(nodes_[2]->url()));
  first.Put("key", "old", {.tags = {"tag"}});
  Sync(first, second, third);
  EXPECT_EQ(Through(third, "key"), "old");
  EXPECT_EQ(StatsOf(first).errors + StatsOf(second).errors + StatsOf(third).errors, 0);

  const std::string slot = nodes_[0]->Call({"CLUSTER", "KEYSLOT", "{pannier}"});
  const size_t from = std::stoul(slot) * nodes_.size() / 16384;
  const size_t to = (from + 1) % nodes_.size();
  ASSERT_EQ(nodes_[to]->Call({"CLUSTER", "SETSLOT", slot, "IMPORTING", ids_[from]}), "OK");
  ASSERT_EQ(nodes_[from]->Call({"CLUSTER", "SETSLOT", slot, "MIGRATING", ids_[to]}), "OK");
  // The source answers TRYAGAIN while it has some of the keys, and then ASK.
  for (const char* key : {"state", "log", "tombs", "prefixes", "v:key"}) {
    ASSERT_EQ(nodes_[from]->Call({"MIGRATE", "127.0.0.1", nodes_[to]->port(),
                                  std::string("pannier:{pannier}:") + key, "0", "5000"}),
              "OK");
    second.EraseTag("tag");
    EXPECT_EQ(second.Sync(50ms), Status::kTimedOut);
  }
  EXPECT_TRUE(
      Eventually([&] { return StatsOf(second).last_error.find("ASK") != std::string::npos; }));
  for (const size_t node : {to, from})
    nodes_[node]->Call({"CLUSTER", "SETSLOT", slot, "NODE", ids_[to]});

  Sync(second, first, third);
  for (Cache* cache : {&first, &second, &third}) {
    EXPECT_EQ(StatsOf(*cache).address, nodes_[to]->url());
    EXPECT_EQ(Through(*cache, "key"), "miss");
  }
  EXPECT_EQ(first.Increment("counter").value + third.Increment("counter").value, 3);
}

}  // namespace
}  // namespace pannier
