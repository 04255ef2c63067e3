// What a release wrote to a ring and to a server, which every later one must understand: during a
// rolling deploy they share both. The two files tell of the same writes.

#include <filesystem>
#include <fstream>

#include "engine/fleet/ring/ring_file.h"
#include "fleet/caches.h"

namespace pannier {
namespace {

const std::string kGolden = PANNIER_GOLDEN_FILES;
const std::string kFleet = "fleet.name=shop fleet.format=golden fleet.ring_size=1MiB";
const std::string kLarge(20'000, 'L');

void HoldOldValues(Cache& cache) {
  for (const char* key : {"cleared", "put", "erased", "prefix/key", "untouched"}) {
    Load(cache, key, "old");
  }
  Load(cache, "tagged", "old", {.tags = {"erased tag"}});
  Load(cache, "touched", "old", {.ttl = 1h});
  Load(cache, "large", kLarge);
}

void ExpectNewValues(Cache& cache) {
  for (const char* key : {"erased", "tagged", "prefix/key"}) EXPECT_EQ(Local(cache, key), "miss");
  EXPECT_EQ(Local(cache, "untouched"), "old");
  EXPECT_EQ(Local(cache, "touched"), "old");
  EXPECT_GT(cache.GetTtl("touched"), 1h);
  EXPECT_EQ(Local(cache, "large"), kLarge);
  EXPECT_EQ(Local(cache, "put"), "new");
  EXPECT_EQ(StatsOf(cache).errors, 0);
}

TEST(FleetFormats, RingOfVersion1IsRead) {
  const TemporaryFolder folder;
  const std::string path = folder / "ring";
  std::filesystem::copy_file(kGolden + "/version1.ring", path);
  std::filesystem::permissions(path, static_cast<std::filesystem::perms>(0600));
  RingFile file(path, 1 << 20, 0600);
  // The records start at the beginning of a lap, and the last is a clear.
  const uint64_t end = file.head();
  file.head() = end - (end % file.records().size());
  Cache cache(SettingsFor("host:" + path, kFleet));
  HoldOldValues(cache);

  file.head() = end - 64;
  ExpectNewValues(cache);
  file.head() = end;
  EXPECT_EQ(Local(cache, "cleared"), "miss");
  EXPECT_EQ(StatsOf(cache).clears, 0);
}

// A command's words are split by spaces, and %XX is a byte.
std::vector<std::string> WordsOf(const std::string& line) {
  std::vector<std::string> words(1);
  for (size_t at = 0; at < line.size(); ++at) {
    if (line[at] == ' ') {
      words.emplace_back();
    } else if (line[at] == '%') {
      words.back() += static_cast<char>(std::stoi(line.substr(at + 1, 2), nullptr, 16));
      at += 2;
    } else {
      words.back() += line[at];
    }
  }
  return words;
}

// Runs the commands up to an empty line, as one step.
void RunParagraph(std::istream& commands, const RealServer& server) {
  const std::string script =
      "local at = 1 while at < #ARGV do "
      "local last = at + ARGV[at] redis.call(unpack(ARGV, at + 1, last)) at = last + 1 end "
      "return 'done'";
  std::vector<std::string> call = {"EVAL", script, "0"};
  for (std::string line; std::getline(commands, line) && !line.empty();) {
    const std::vector<std::string> words = WordsOf(line);
    call.push_back(std::to_string(words.size()));
    call.insert(call.end(), words.begin(), words.end());
  }
  ASSERT_EQ(server.Call(call), "done");
}

TEST(FleetFormats, ServerKeysOfVersion1AreRead) {
  const RealServer server;
  std::ifstream commands(kGolden + "/version1.keys");
  RunParagraph(commands, server);
  const std::string info = server.Call({"INFO", "replication"});
  const std::string field = "master_replid:";
  server.Call(
      {"HSET", "pannier:{shop}:state", "replid", info.substr(info.find(field) + field.size(), 40)});
  Cache holder(SettingsFor(server.url(), kFleet + " fleet.values=false"));
  HoldOldValues(holder);
  Sync(holder);

  RunParagraph(commands, server);
  Sync(holder);
  ExpectNewValues(holder);
  Cache newcomer(SettingsFor(server.url(), kFleet));
  EXPECT_EQ(Through(newcomer, "put"), "new");
  EXPECT_EQ(Through(newcomer, "large"), kLarge);
  EXPECT_EQ(Through(newcomer, "tagged"), "miss");
  EXPECT_EQ(Through(newcomer, "prefix/key"), "miss");

  RunParagraph(commands, server);
  Sync(holder, newcomer);
  EXPECT_EQ(Local(holder, "cleared"), "miss");
  EXPECT_EQ(Through(newcomer, "put"), "miss");
  EXPECT_EQ(StatsOf(holder).clears + StatsOf(newcomer).clears, 0);
}

}  // namespace
}  // namespace pannier
