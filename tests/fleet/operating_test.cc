// What an operator sees and does: statistics, and `pannier fleet`.

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <iterator>

#include "fleet/caches.h"

namespace pannier {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Operating : public AnyFleet {
 protected:
  // Its exit status, and then all that it printed.
  std::string Pannier(std::vector<std::string> arguments) const {
    const std::string output = folder_ / "output";
    arguments.insert(arguments.begin(),
                     {"sh", "-c", R"("$@" >"$0" 2>&1)", output, PANNIER_PROGRAM});
    const int status = RunProgram(arguments);
    std::ifstream printed(output);
    return std::to_string(WEXITSTATUS(status)) + " " +
           std::string(std::istreambuf_iterator(printed), {});
  }
  std::string address() const { return server_ ? server_->url() : "host:" + (folder_ / "ring"); }
};
INSTANTIATE_TEST_SUITE_P(Fleet, Operating, testing::Values("ring", "redis"), NameOfParameter);

TEST_P(Operating, StatisticsShowTheFleetOnlyWhereThereIsOne) {
  Cache writer(Settings());
  Cache reader(Settings());
  writer.Put("key", "value");
  Settle(writer, reader);
  reader.GetThrough("key");
  const std::string hits = server_ ? "1" : "0";
  EXPECT_THAT(ToJson(reader.GetStats()),
              AllOf(HasSubstr(R"("fleet":{"state":"live","lag_ms":0,"queued":0,"hits":)" + hits),
                    HasSubstr(R"("sent":0,"received":1)"), HasSubstr(address())));
  const Stats lone = Cache("budget=1MiB").GetStats();
  EXPECT_THAT(ToJson(lone) + ToPrometheus({{"lone", lone}}), Not(HasSubstr("fleet")));
  EXPECT_THAT(ToPrometheus({{"a", reader.GetStats()}, {"lone", lone}}),
              AllOf(HasSubstr("pannier_fleet_state{cache=\"a\",state=\"live\"} 1\n"),
                    HasSubstr("pannier_fleet_state{cache=\"a\",state=\"detached\"} 0\n"),
                    HasSubstr("pannier_fleet_lag_seconds{cache=\"a\"} 0\n"),
                    HasSubstr("pannier_fleet_hits_total{cache=\"a\"} " + hits),
                    Not(HasSubstr("fleet_state{cache=\"lone\""))));
}

TEST_P(Operating, ProgramShowsTheStateAndErases) {
  Cache cache(Settings("fleet.name=shop"));
  for (const char* key : {"key", "tagged", "prefixed", "kept"})
    cache.Put(key, "v", {.tags = {key}});
  Settle(cache);
  EXPECT_THAT(Pannier({"fleet", address(), "--name", "shop", "--erase", "key", "--erase-tag",
                       "tagged", "--erase-prefix", "pre"}),
              testing::ContainsRegex("^0 State +live\nName +shop\n"));
  Settle(cache);
  for (const char* key : {"key", "tagged", "prefixed"}) EXPECT_EQ(Through(cache, key), "miss");
  EXPECT_EQ(Local(cache, "kept"), "v");

  const std::string settings = Settings("fleet.name=shop trace=" + (folder_ / "trace"));
  EXPECT_THAT(Pannier({"fleet", settings, "--clear", "--format", "json"}),
              AllOf(HasSubstr(R"(0 {"state":"live","name":"shop")"), HasSubstr(R"("erases":1})")));
  EXPECT_FALSE(std::filesystem::exists(folder_ / "trace"));
  Settle(cache);
  EXPECT_EQ(Through(cache, "kept"), "miss");
}

TEST_P(Operating, ProgramFailsWhereItCannotReachTheFleetOrWouldDoHarm) {
  if (server_) server_->Kill();
  EXPECT_THAT(Pannier({"fleet", address(), "--erase", "key"}),
              AllOf(testing::StartsWith("1 "), HasSubstr(server_ ? "refused" : "No such file")));
  EXPECT_THAT(Pannier({"fleet", address(), "--erase-prefix", ""}), testing::StartsWith("2 "));
  EXPECT_THAT(Pannier({"fleet", address(), "erase", "key"}), HasSubstr("--erase KEY"));
  EXPECT_THAT(Pannier({"bench", "--set", "fleet=" + address()}), HasSubstr("only `pannier fleet`"));
}

}  // namespace
}  // namespace pannier
