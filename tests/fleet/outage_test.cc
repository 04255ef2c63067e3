// Servers that stop, lose data or talk nonsense, and networks that fail.

#include <gmock/gmock.h>

#include <array>
#include <thread>

#include "engine/process.h"
#include "fleet/caches.h"
#include "fleet/relay.h"

namespace pannier {
namespace {

using testing::HasSubstr;

const std::string kKeys = "pannier:{pannier}:";

class Outages : public AnyFleet {
 protected:
  void SetUp() override {
    AnyFleet::SetUp();
    if (server_) relay_.emplace(*server_);
  }

  std::string BehindRelay(const std::string& more = "") const {
    return SettingsFor(relay_->address(), more);
  }
  static bool Becomes(const Cache& cache, State state) {
    return Eventually([&] { return StatsOf(cache).state == state; });
  }
  static void ExpectAgreementAgain(Cache& first, Cache& second) {
    // The first write may be what meets the damage, and then a put would become an erase.
    first.Erase("again");
    Sync(first, second);
    first.Put("again", "value");
    Sync(first, second);
    EXPECT_EQ(Through(second, "again"), "value");
    first.Erase("again");
    Sync(first);
    // By the log's own connection, since there is no sync.
    EXPECT_TRUE(Eventually([&] { return !second.Contains("again"); }));
    EXPECT_EQ(StatsOf(second).state, State::kLive);
  }

  std::optional<Relay> relay_;
};
INSTANTIATE_TEST_SUITE_P(Fleet, Outages, testing::Values("redis", "valkey"), NameOfParameter);

TEST_P(Outages, CacheThatReconnectsCatchesUpAndSendsItsPutsAsErases) {
  Cache cache(BehindRelay());
  Cache other(Settings());
  for (const char* key : {"erased", "kept", "overwritten"}) cache.Put(key, "old");
  Sync(cache, other);
  relay_->Cut();
  ASSERT_TRUE(Eventually([&] { return StatsOf(cache).errors > 2; }));
  EXPECT_EQ(StatsOf(cache).state, State::kGrace);
  EXPECT_EQ(Local(cache, "kept"), "old");
  EXPECT_EQ(Load(cache, "loaded", "value"), "value");
  cache.Put("overwritten", "earlier");
  other.Put("overwritten", "later");
  other.Erase("erased");
  for (int i = 0; i < 2500; ++i) other.Erase(std::to_string(i));
  Sync(other);
  relay_->Restore();
  Sync(cache, other);
  EXPECT_EQ(Local(cache, "erased"), "miss");
  EXPECT_EQ(Local(cache, "kept"), "old");
  EXPECT_EQ(Through(cache, "overwritten"), "miss");
  EXPECT_EQ(Through(other, "overwritten"), "miss");
  EXPECT_EQ(StatsOf(cache).clears, 0);
}

TEST_P(Outages, CacheThatHasMissedMoreThanTheLogHoldsClears) {
  Cache cache(BehindRelay());
  Cache other(Settings());
  Load(cache, "key", "old");
  Sync(cache);
  relay_->Cut();
  other.Erase("key");
  for (int i = 0; i < 22'000; ++i) other.Erase(std::to_string(i));
  Sync(other);
  relay_->Restore();
  Sync(cache);
  EXPECT_EQ(Local(cache, "key"), "miss");
  EXPECT_EQ(StatsOf(cache).clears, 1);
}

TEST_P(Outages, GapInTheRecordsThatWakeACacheClearsIt) {
  Cache cache(Settings());
  Cache other(Settings());
  Load(cache, "key", "old");
  Sync(cache);
  // The erase of the key is record 2, which is gone before anybody can read it.
  const std::string epoch = server_->Call({"HGET", kKeys + "state", "epoch"});
  const std::string script =
      "redis.call('XADD', KEYS[1], ARGV[1], 'erase', 'x') redis.call('HSET', KEYS[2], 'head', 3)";
  server_->Call({"EVAL", script, "2", kKeys + "log", kKeys + "state", epoch + "-3"});
  EXPECT_TRUE(Eventually([&] { return !cache.Contains("key"); }));
}

TEST_P(Outages, WritesThatOverflowTheQueueBecomeAClear) {
  Cache cache(BehindRelay());
  Cache other(Settings());
  for (const char* key : {"key", "erased last"}) other.Put(key, "old");
  Sync(other, cache);
  relay_->Silence();
  Future put = cache.PutAsync("key", "new", {.if_present = true});
  cache.Erase("key");
  for (int i = 0; i < 1500; ++i) cache.Erase(std::string(60'000, 'k') + std::to_string(i));
  EXPECT_LT(StatsOf(cache).queued, 1500);
  // This erase is still in the queue when that overflows again.
  cache.Erase("erased last");
  for (int i = 0; i < 1500; ++i) cache.Erase(std::string(60'000, 'k') + std::to_string(i));
  EXPECT_EQ(put.Get().status, Status::kUnavailable);
  relay_->Restore();
  Sync(cache, other);
  for (const char* key : {"key", "erased last"}) EXPECT_EQ(Through(other, key), "miss");
}

TEST_P(Outages, SilenceEndsLocalHitsWithinMaxStaleUnlessTheyAreAskedFor) {
  Cache cache(BehindRelay("fleet.max_stale=500ms fleet.timeout=100ms"));
  Cache lenient(BehindRelay("fleet.max_stale=500ms fleet.timeout=100ms fleet.serve_stale=true"));
  for (Cache* each : {&cache, &lenient}) {
    Sync(*each);
    Load(*each, "key", "old");
    Load(*each, "unread", "value");
    Sync(*each);
  }
  relay_->Silence();
  std::this_thread::sleep_for(500ms);
  EXPECT_EQ(Local(cache, "key"), "miss");
  EXPECT_EQ(Load(cache, "key", "first"), "first");
  EXPECT_EQ(Load(cache, "key", "second"), "second");
  EXPECT_EQ(Local(lenient, "key"), "old");
  EXPECT_EQ(StatsOf(cache).state, State::kDetached);
  EXPECT_GE(StatsOf(cache).lag_ms, 500);
  relay_->Restore();
  ASSERT_TRUE(Becomes(cache, State::kLive));
  EXPECT_EQ(cache.GetStats().entries, 2);
}

TEST_P(Outages, FrozenServerCostsOneTimeout) {
  Cache cache(Settings("fleet.timeout=300ms"));
  cache.Put("key", "value");
  Sync(cache);
  server_->Freeze();
  EXPECT_EQ(Load(cache, "first", "loaded"), "loaded");
  // From here on, nothing is even waited for.
  for (int i = 0; i < 1500; ++i) {
    ASSERT_TRUE(cache.GetThroughAsync("absent").Wait(0ms));
    ASSERT_TRUE(cache.IncrementAsync("counter").Wait(0ms));
    ASSERT_EQ(cache.GetOrClaim("absent").role(), Claim::Role::kLoad);
    std::this_thread::sleep_for(1ms);
  }
  EXPECT_EQ(cache.Increment("counter").status, Status::kUnavailable);
  EXPECT_EQ(cache.Put("key", "other", {.if_absent = true}), Status::kUnavailable);
  EXPECT_THAT(MessageOf([&] { cache.GetWithToken("key"); }), HasSubstr("did not answer"));
  EXPECT_EQ(cache.Sync(10ms), Status::kTimedOut);
  EXPECT_EQ(Local(cache, "key"), "value");
  server_->Thaw();
  EXPECT_TRUE(Becomes(cache, State::kLive));
}

TEST_P(Outages, CacheStartsWithoutItsServerAndKeepsNothingFromBeforeItJoined) {
  server_->Kill();
  Cache cache(Settings());
  EXPECT_EQ(Load(cache, "key", "unchecked"), "unchecked");
  EXPECT_THAT(StatsOf(cache).last_error, HasSubstr("Connection refused"));
  server_->Start();
  Cache other(Settings());
  ExpectAgreementAgain(other, cache);
  EXPECT_EQ(Local(cache, "key"), "miss");
}

TEST_P(Outages, PutThatTimedOutCannotUndoALaterErase) {
  Cache cache(BehindRelay("fleet.timeout=100ms"));
  Cache other(Settings());
  Sync(cache);
  const uint64_t errors = StatsOf(cache).errors;
  relay_->Delay();
  cache.Put("key", "late");
  Sync(cache);
  EXPECT_GT(StatsOf(cache).errors, errors);
  other.Erase("key");
  Sync(other);
  relay_->DeliverDelayed();
  Sync(cache, other);
  EXPECT_EQ(Through(other, "key"), "miss");
}

TEST_P(Outages, ClaimThatArrivesLateCannotReviveALeaseThatAnEraseDropped) {
  Cache cache(BehindRelay("fleet.timeout=2s"));
  Cache other(Settings());
  Sync(cache);
  relay_->Delay();
  Claim claim = cache.GetOrClaim("key");
  // Unless a heartbeat came first, which is what is held up then.
  Eventually([&] { return relay_->HasDelayed("claim"); }, 1s);
  relay_->CloseCachesEnds();
  ASSERT_TRUE(claim.Wait(20s));
  other.Erase("key");
  Sync(other, cache);
  relay_->DeliverDelayed();
  claim.Complete("old");
  Sync(cache);
  EXPECT_EQ(Through(other, "key"), "miss");
}

TEST_P(Outages, OwnPutStaysThoughEarlierWritesArriveAfterIt) {
  Cache cache(BehindRelay());
  Cache other(Settings());
  Load(cache, "key", "old");
  Sync(cache);
  relay_->Silence();
  other.Put("key", "earlier");
  other.EraseTag("tag");
  Sync(other);
  cache.Put("key", "later", {.tags = {"tag"}});
  relay_->Restore();
  Sync(cache, other);
  EXPECT_EQ(Local(cache, "key"), "later");
  EXPECT_EQ(Local(other, "key"), "later");
}

TEST_P(Outages, RestartFromADumpBringsNoErasedValueBack) {
  {
    Cache earlier(Settings());
    earlier.Put("erased", "old");
    earlier.Put("tagged", "old", {.tags = {"tag"}});
    Sync(earlier);
    ASSERT_EQ(server_->Call({"SAVE"}), "OK");
    earlier.Erase("erased");
    earlier.EraseTag("tag");
  }
  server_->Kill();
  server_->Start();
  ASSERT_EQ(server_->Call({"EXISTS", kKeys + "v:erased"}), "1");
  Cache cache(Settings());
  EXPECT_EQ(Through(cache, "erased"), "miss");
  EXPECT_EQ(Through(cache, "tagged"), "miss");
}

TEST_P(Outages, ServerThatGoesBackInTimeUnderItsConnectionsBeginsANewEpoch) {
  RealServer server({"--enable-debug-command", "yes"},
                    GetParam() == "redis" ? RedisProgram() : ValkeyProgram());
  Cache cache(SettingsFor(server.url()));
  cache.Put("key", "old");
  Sync(cache);
  ASSERT_EQ(server.Call({"SAVE"}), "OK");
  cache.Erase("key");
  Sync(cache);
  ASSERT_EQ(server.Call({"DEBUG", "RELOAD", "NOSAVE"}), "OK");
  Sync(cache);
  EXPECT_EQ(Through(cache, "key"), "miss");
}

TEST_P(Outages, LossOrDamageOfAnyKeyBringsNoErasedValueBackAndNeedsNoOperator) {
  std::vector<std::vector<std::string>> accidents = {
      {"FLUSHALL"},
      {"SCRIPT", "FLUSH"},
      {"CLIENT", "KILL", "TYPE", "normal"},
      {"XADD", kKeys + "log", "9999999999999999-0", "stray", "record"},
      {"HSET", kKeys + "state", "head", "many"},
      {"ZADD", kKeys + "tombs", "1e15", "floor"}};
  for (const char* key : {"state", "log", "tombs", "prefixes", "v:tagged", "l:tagged"}) {
    accidents.push_back({"DEL", kKeys + key});
    accidents.push_back({"SET", kKeys + key, "\1 is not what belongs here, but it is long enough"});
  }
  Cache cache(Settings());
  Cache sleeper(BehindRelay());
  for (const std::vector<std::string>& accident : accidents) {
    SCOPED_TRACE(testing::PrintToString(accident));
    sleeper.Put("tagged", "old", {.tags = {"tag"}});
    sleeper.Put("prefixed", "old");
    Sync(sleeper, cache);
    relay_->Silence();
    cache.EraseTag("tag");
    cache.ErasePrefix("prefix");
    Sync(cache);
    ASSERT_FALSE(server_->Call(accident).starts_with('-'));
    relay_->Restore();
    Sync(sleeper, cache);
    for (Cache* each : {&sleeper, &cache}) {
      for (const char* key : {"tagged", "prefixed"}) EXPECT_EQ(Through(*each, key), "miss");
    }
    ExpectAgreementAgain(cache, sleeper);
  }
}

TEST_P(Outages, IdleCacheNoticesAFlush) {
  Cache cache(Settings());
  Load(cache, "key", "old");
  Sync(cache);
  server_->Call({"FLUSHALL"});
  EXPECT_TRUE(Eventually([&] { return !cache.Contains("key"); }));
}

TEST_P(Outages, FullServerTurnsPutsIntoErasesAndStillErases) {
  Cache cache(Settings());
  Cache other(Settings());
  for (const char* key : {"put", "erased", "tagged", "prefixed", "counter"}) {
    other.Put(key, "1", {.tags = {key}});
  }
  Sync(other, cache);
  ASSERT_EQ(server_->Call({"CONFIG", "SET", "maxmemory", "1"}), "OK");
  cache.Put("put", "new");
  cache.Erase("erased");
  cache.EraseTag("tagged");
  cache.ErasePrefix("prefix");
  EXPECT_EQ(cache.Increment("counter").status, Status::kUnavailable);
  EXPECT_EQ(Load(cache, "loaded", "value"), "value");
  Sync(cache, other);
  for (const char* key : {"put", "erased", "tagged", "prefixed", "loaded"}) {
    EXPECT_EQ(Through(other, key), "miss") << key;
  }
  EXPECT_EQ(Local(cache, "put"), "new");
  EXPECT_EQ(Through(cache, "counter"), "1");
  EXPECT_EQ(StatsOf(cache).errors + StatsOf(cache).clears, 0);
}

TEST_P(Outages, NonsenseIsAnErrorAndAClearedCache) {
  Cache cache(BehindRelay());
  Cache other(Settings());
  std::string nested;
  for (int i = 0; i < 100; ++i) nested += "*1\r\n";
  std::string endless = "*2000000000\r\n";
  for (int i = 0; i < 100'000; ++i) endless += ":1\r\n";
  for (const std::string& nonsense :
       {std::string("HTTP/1.1 400 Bad Request\r\n"), std::string(":7\r\n"),
        std::string("*1\r\n$-5\r\n"), std::string("*2\r\n*0\r\n+OK\r\n"), nested, endless}) {
    SCOPED_TRACE(nonsense.substr(0, 20));
    Load(cache, "key", "old");
    Sync(cache);
    const uint64_t errors = StatsOf(cache).errors;
    relay_->Inject(nonsense);
    EXPECT_TRUE(Eventually([&] { return !cache.Contains("key"); }));
    EXPECT_GT(StatsOf(cache).errors, errors);
    ExpectAgreementAgain(other, cache);
  }
}

TEST_P(Outages, ClosingGivesBackThreadsAndSocketsThoughTheServerIsFrozen) {
  const size_t threads = LiveThreads();
  const size_t descriptors = OpenDescriptors();
  {
    Cache cache(Settings("fleet.timeout=100ms"));
    server_->Freeze();
    cache.Erase("key");
    cache.SyncAsync().WhenReady([] {});
  }
  EXPECT_EQ(OpenDescriptors(), descriptors);
  EXPECT_TRUE(Eventually([&] { return LiveThreads() <= threads; }));
}

}  // namespace
}  // namespace pannier
