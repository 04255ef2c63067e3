#include <gmock/gmock.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <thread>

#include "engine/fleet/ring/ring_file.h"
#include "engine/fleet/ring/ring_lock.h"
#include "engine/process.h"
#include "fleet/caches.h"

namespace pannier {
namespace {

using testing::HasSubstr;

class Rings : public testing::Test {
 protected:
  std::string Settings(const std::string& more = "") const {
    return SettingsFor("host:" + path_, "fleet.ring_size=1MiB " + more);
  }
  RingFile Map() const { return {path_, 1 << 20, 0600}; }
  std::string Refusal(const std::string& more = "") const {
    return MessageOf([&] { Cache cache(Settings(more)); });
  }

  const TemporaryFolder folder_;
  const std::string path_ = folder_ / "ring";
};

TEST_F(Rings, NeedNoThreadAndHoldNoDescriptor) {
  const size_t descriptors = OpenDescriptors();
  const size_t threads = LiveThreads();
  Cache cache(Settings());
  cache.Put("key", "value");
  EXPECT_EQ(OpenDescriptors(), descriptors);
  EXPECT_LE(LiveThreads(), threads);
}

TEST_F(Rings, CacheThatKeepsUpFollowsManyLapsAndOneThatIsOverrunClears) {
  Cache writer(Settings());
  Cache busy(Settings());
  Cache idle(Settings());
  for (Cache* cache : {&busy, &idle}) {
    Load(*cache, "key", "old");
    Load(*cache, "untouched", "value");
  }
  for (size_t size = 0; size < 5000; ++size) {
    writer.Put("key", std::string(size, 'v'));
    ASSERT_EQ(Local(busy, "key"), std::string(size, 'v'));
  }
  EXPECT_EQ(Local(busy, "untouched"), "value");
  EXPECT_EQ(Local(idle, "key"), "miss");
  EXPECT_EQ(StatsOf(idle).clears, 1);
  EXPECT_EQ(StatsOf(idle).errors + StatsOf(busy).errors + StatsOf(busy).clears, 0);
}

// The later lap's records lie just where the reader looks for its own.
TEST_F(Rings, RecordFromALaterLapIsNotTakenForAnEarlierOne) {
  Cache writer(Settings());
  Cache reader(Settings());
  Load(reader, "key", "old");
  RingFile file = Map();
  const uint64_t start = file.head();
  writer.Erase("key");
  while (file.head() <= start + file.records().size()) writer.Erase("another");
  // As a reader finds it who is overtaken after it has looked at the head.
  file.head() = start + 64;
  EXPECT_EQ(Local(reader, "key"), "miss");
}

TEST_F(Rings, LifetimeCountsFromThePutThoughItIsAppliedLater) {
  Cache writer(Settings());
  Cache holder(Settings());
  Load(holder, "key", "old");
  writer.Put("key", "new", {.ttl = 20ms});
  std::this_thread::sleep_for(30ms);
  EXPECT_EQ(Local(holder, "key"), "miss");
}

TEST_F(Rings, ConditionsAndCountersAreJudgedByEachCachesOwnCopy) {
  Cache first(Settings());
  Cache second(Settings());
  EXPECT_EQ(first.Increment("counter", 5, {.ttl = 1h, .tags = {"tag"}}).value, 5);
  EXPECT_EQ(second.Increment("counter", 1, {.ttl = 1h, .tags = {"tag"}}).value, 1);
  EXPECT_EQ(first.Increment("counter").value, 2);
  EXPECT_EQ(second.Put("counter", "7", {.if_value = "1"}), Status::kConflict);
  EXPECT_EQ(second.Put("counter", "7", {.if_value = "2", .keep_ttl = true, .keep_tags = true}),
            Status::kOk);
  EXPECT_EQ(Local(first, "counter"), "7");
  EXPECT_LE(first.GetTtl("counter"), 1h);
  first.EraseTag("tag");
  EXPECT_EQ(Local(first, "counter"), "miss");
}

TEST_F(Rings, ThousandKilledWritersTearNoRecordAndBlockNobody) {
  Cache cache(Settings("fleet.ring_size=64MiB"));
  RingFile file = Map();
  int held = 0;
  for (int kills = 0; kills < 1000; ++kills) {
    cache.Put("key", "parent's");
    const uint64_t head = file.head();
    Child writer([&] {
      for (int i = 0; i < 2000; ++i) cache.Put("key", std::string(10'000, "ab"[i % 2]));
    });
    while (file.head() == head) std::this_thread::yield();
    writer.Kill();
    held += file.lock_word() != 0 ? 1 : 0;
    const std::string value = Local(cache, "key");
    ASSERT_EQ(value, std::string(10'000, value[0]));
  }
  EXPECT_GT(held, 0);
  EXPECT_EQ(StatsOf(cache).errors + StatsOf(cache).clears, 0);
}

TEST_F(Rings, LockIsTakenOverFromAHolderThatDoesNotMove) {
  Cache writer(Settings());
  Cache holder(Settings());
  RingFile file = Map();
  for (const uint64_t word : {RingLock::NewIdentity(), uint64_t{0xDEADBEEFDEADBEEF}}) {
    Load(holder, "key", "old");
    file.lock_word() = word;
    writer.Erase("key");
    EXPECT_EQ(Local(holder, "key"), "miss");
    EXPECT_EQ(file.lock_word(), 0);
  }
}

TEST_F(Rings, WriterThatGoesOnAfterLosingTheLockHidesNoErase) {
  Cache writer(Settings());
  Cache reader(Settings());
  Load(reader, "key", "old");
  // What the stopped writer is about to copy to the head: a record that is right for that place.
  RingFile file = Map();
  const uint64_t head = file.head();
  Cache(Settings()).Erase("another");
  const std::span<char> place = file.records().subspan(head % file.records().size(), 64);
  const std::string late(place.begin(), place.end());
  file.head() = head;
  file.lock_word() = RingLock::NewIdentity();

  writer.Erase("key");
  std::ranges::copy(late, place.begin());
  EXPECT_EQ(Local(reader, "key"), "miss");
}

TEST_F(Rings, PutStaysThoughAnEarlierOneIsAppliedAfterIt) {
  Cache writer(Settings());
  RingFile file = Map();
  uint64_t start = file.head();
  Cache(Settings()).Put("key", "earlier");
  // Back to where that put holds the lock, and has yet to move the head.
  const uint64_t end = file.head().exchange(start);
  file.lock_word() = RingLock::NewIdentity();

  std::jthread later([&] { writer.Put("key", "later"); });
  while (!writer.Contains("key") && file.head() == start) std::this_thread::yield();
  file.head().compare_exchange_strong(start, end);
  file.lock_word() = 0;
  later.join();
  // On a very busy machine the writer takes the lock over, and then misses.
  EXPECT_THAT(Local(writer, "key"), testing::AnyOf("later", "miss"));
}

TEST_F(Rings, DamageIsAnErrorAndAClearedCacheAndTheRingGoesOn) {
  Cache writer(Settings());
  Cache reader(Settings());
  RingFile file = Map();
  const auto flip = [&](uint64_t at) { file.records()[at % file.records().size()] ^= 1; };
  // Each byte of a record's header, key and value, and then the head.
  constexpr uint64_t kRecordSize = 40 + 3 + 32 + 3;
  for (uint64_t offset = 0; offset <= kRecordSize; ++offset) {
    SCOPED_TRACE(offset);
    Load(reader, "key", "old");
    Load(reader, "other", "old");
    const uint64_t start = file.head();
    writer.Put("key", "new");
    offset < kRecordSize ? flip(start + offset) : file.head().store(7);
    EXPECT_EQ(Local(reader, "other"), "miss");
    EXPECT_EQ(StatsOf(reader).errors, offset + 1);
  }
  EXPECT_EQ(StatsOf(reader).last_error, "the ring is damaged");
  Load(reader, "key", "old");
  writer.Put("key", "new");
  EXPECT_EQ(Local(reader, "key"), "new");
}

TEST_F(Rings, CachesMoveToANewFileWhenTheirsIsRemoved) {
  Cache writer(Settings());
  Cache reader(Settings());
  Load(reader, "key", "old");
  std::filesystem::remove(path_);
  Cache newcomer(Settings());
  Load(newcomer, "missed", "old");
  writer.Erase("missed");
  Sync(writer);
  EXPECT_EQ(StatsOf(writer).errors, 1);
  EXPECT_EQ(Local(newcomer, "missed"), "miss");
  EXPECT_EQ(Local(reader, "key"), "miss");
  Load(reader, "key", "old");
  newcomer.Put("key", "new");
  EXPECT_EQ(Local(reader, "key"), "new");
}

TEST_F(Rings, CachesThatStartTogetherMakeOneRing) {
  for (int round = 0; round < 20; ++round) {
    std::filesystem::remove(path_);
    std::array<std::optional<Cache>, 4> caches;
    {
      std::vector<std::jthread> starters;
      starters.reserve(caches.size());
      for (auto& cache : caches) starters.emplace_back([&] { cache.emplace(Settings()); });
    }
    for (auto& cache : caches) cache->Put("key", std::to_string(&cache - caches.data()));
    for (auto& cache : caches) ASSERT_EQ(Local(*cache, "key"), "3");
  }
}

TEST_F(Rings, FileIsPrivateUnlessAskedAndIsCheckedBeforeItIsTrusted) {
  using std::filesystem::perms;
  const auto permissions = [&] { return std::filesystem::status(path_).permissions(); };
  std::ofstream(path_).close();
  EXPECT_EQ(Refusal(), "nothing was thrown");
  EXPECT_EQ(permissions(), static_cast<perms>(0600));
  std::filesystem::remove(path_);
  EXPECT_EQ(Refusal("fleet.mode=660"), "nothing was thrown");
  EXPECT_EQ(permissions(), static_cast<perms>(0660));
  EXPECT_THAT(Refusal(), HasSubstr("its permissions are 660"));
  chmod(path_.c_str(), 0600);
  if (chown(path_.c_str(), geteuid() + 1, -1) == 0) {
    EXPECT_THAT(Refusal(), HasSubstr("another user"));
  }
}

TEST_F(Rings, FileThatIsNoRingIsRefusedAndLeftAsItIs) {
  const std::string later("PNR-RING\2\0\0\0\0\0\0\0\0\0\x10\0\0\0\0\0", 24);
  const std::string huge("PNR-RING\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x10", 24);
  for (const auto& [text, cause] : {std::pair<std::string, std::string>("notes", "not a fleet's"),
                                    {std::string(5000, '\0'), "not a fleet's"},
                                    {later, "later release"},
                                    {huge, "damaged"}}) {
    std::ofstream(path_) << text;
    chmod(path_.c_str(), 0600);
    EXPECT_THAT(Refusal(), HasSubstr(cause));
    EXPECT_EQ(std::filesystem::file_size(path_), text.size());
  }
  std::filesystem::remove(path_);
  std::filesystem::create_symlink(folder_ / "target", path_);
  EXPECT_THAT(Refusal(), HasSubstr("symbolic links"));
  std::filesystem::remove(path_);
  mkfifo(path_.c_str(), 0600);
  EXPECT_THAT(Refusal(), HasSubstr("regular file"));
  EXPECT_THAT(Refusal("fleet=host:" + (folder_ / "absent/ring")), HasSubstr("No such file"));
}

}  // namespace
}  // namespace pannier
