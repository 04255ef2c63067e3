// Runs plan and inspect through a shell, in a folder of their own.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>

#include "cli/shell.h"
#include "format/scratch_folder.h"
#include "format/snapshot.h"

namespace pannier {
namespace {

using namespace std::string_view_literals;
using testing::ElementsAre;
using testing::EndsWith;
using testing::HasSubstr;

class PlanAndInspect : public testing::Test {
 protected:
  PlanAndInspect() { folder.Write("log.csv", "1,/a,100,1\n2,/b,800,40\n3,/a,100,1\n4,/c,100,1\n"); }

  int Run(const std::string& arguments) {
    const Outcome outcome = Shell("cd '" + folder.path() + "' && pannier " + arguments);
    out = outcome.out;
    err = outcome.err;
    return outcome.status;
  }

  Json JsonOf(const std::string& arguments) {
    EXPECT_EQ(Run(arguments + " --format json"), 0) << err;
    return Json::parse(out);
  }

  const ScratchFolder folder;
  std::string out;
  std::string err;
};

TEST_F(PlanAndInspect, InspectShowsWhatWasPlanned) {
  EXPECT_EQ(JsonOf("plan - --budget 90% -o s <log.csv"), Json::parse(R"({
    "trace": {"requests": 4, "unique_keys": 3, "unique_bytes": 1000, "sample": 1,
              "input_format": "csv", "lines": 4, "skipped_heading": 0, "skipped_cut_off": 0,
              "skipped_malformed": 0, "skipped_other_message": 0, "skipped_method": 0,
              "skipped_status": 0, "skipped_no_size": 0, "skipped_zero_size": 0,
              "skipped_sample": 0},
    "results": [{"objective": "cost", "budget_bytes": 900, "entries": 2, "values": 0,
                 "original_bytes": 900, "charged_bytes": 900, "references": 3,
                 "coverage": 0.75}]})"));
  EXPECT_EQ(err, "");
  Json description = JsonOf("inspect s --list");
  EXPECT_EQ(description["file_bytes"], ReadWholeFile(folder / "s").size());
  description.erase("file_bytes");
  description.erase("written");
  EXPECT_EQ(description, Json::parse(R"({
    "kind": "snapshot", "version": 1, "origin": "plan", "objective": "cost", "compression": "none",
    "budget_bytes": 900, "entries": 2, "values": 0, "compressed_values": 0, "key_bytes": 4,
    "original_bytes": 900, "stored_bytes": 900, "uses": 3, "list": [
      {"key": "/b", "size": 800, "stored_size": 800, "cost": 40, "uses": 1, "value": "none"},
      {"key": "/a", "size": 100, "stored_size": 100, "cost": 1, "uses": 2, "value": "none"}]})"));
}

TEST_F(PlanAndInspect, FlagsReachThePlanner) {
  const auto charged = [&](const std::string& flags) {
    return JsonOf("plan log.csv -o s --set budget=900 " + flags)["results"][0]["charged_bytes"];
  };
  EXPECT_EQ(charged("--objective hits"), 200);
  EXPECT_EQ(charged("--overhead 10"), 812);
  EXPECT_EQ(charged("--set max_value_size=99 --set shards=2 --set compression=lz4"), 0);
  EXPECT_THAT(err, HasSubstr("'shards' has no effect"));
  EXPECT_THAT(err, HasSubstr("'compression' needs --root"));
  EXPECT_THAT(err, HasSubstr("the plan is empty"));
  EXPECT_EQ(JsonOf("inspect s --list")["list"], Json::array());
}

TEST_F(PlanAndInspect, RootGivesContentsAndCountsTheKeysWithout) {
  folder.Write("www/a", std::string(10'000, 'a'));
  folder.Write("www/b", "now small");
  folder.Write("more.csv", "5,/../log.csv,10\n6,/d,10\n7," + std::string(70'000, 'k') + ",1\n");
  const Json plan =
      JsonOf("plan log.csv more.csv --budget 300 -o s --root www --set compression=lz4");
  EXPECT_EQ(plan["trace"]["files_found"], 2);
  EXPECT_EQ(plan["trace"]["files_missing"], 3);
  EXPECT_EQ(plan["trace"]["files_skipped"], 1);
  EXPECT_THAT(err, HasSubstr("3 keys, such as '/c': no such file"));
  EXPECT_THAT(err, HasSubstr("the key '/../log.csv': the path may lead out of the root"));
  EXPECT_THAT(err, HasSubstr("longer than 65535 bytes"));
  const Json description = JsonOf("inspect s");
  EXPECT_EQ(description["entries"], 5);
  EXPECT_EQ(description["values"], 2);
  EXPECT_EQ(description["compressed_values"], 1);
  EXPECT_EQ(description["original_bytes"], 10'129);
}

TEST_F(PlanAndInspect, KeysStayText) {
  SnapshotWriter writer(folder / "s", {.origin = SnapshotHeader::Origin::kSave,
                                       .written = {.wall_ms = 1'700'000'000'999}});
  writer.Add({.key = "caf\xc3\xa9\"", .lifetime = kSecond, .idle = 1, .tags = {"\x1b[0m"}});
  writer.Add({.key = "\x1b[2J\n\0\xff\\"sv, .size = 7, .stored_size = 5, .cost = 0.5, .uses = 3});
  writer.Commit();
  const Json list = JsonOf("inspect s --list")["list"];
  EXPECT_EQ(list[0], Json::parse(R"({"key": "caf\u00e9\"", "size": 0, "stored_size": 0, "cost": 1,
    "uses": 0, "value": "none", "ttl_ms": 1000, "idle_ms": 0, "tags": ["\u001b[0m"]})"));
  EXPECT_EQ(list[1]["key_hex"], "1b5b324a0a00ff5c");
  EXPECT_EQ(Run("inspect s --list"), 0);
  EXPECT_THAT(out, HasSubstr("origin             save\nwritten            2023-11-14T22:13:20Z\n"));
  EXPECT_THAT(out, EndsWith(R"(3            7            5         0.5  none   \x1b[2J\n\x00\xff\\)"
                            "\n"));
}

TEST_F(PlanAndInspect, BadFilesFailWithTheirCauseAndNoOutput) {
  ASSERT_EQ(Run("plan log.csv --budget 1kB -o s"), 0);
  std::string bytes = ReadWholeFile(folder / "s");
  folder.Write("cut", bytes.substr(0, 100));
  bytes[bytes.size() - 45] ^= 1;
  folder.Write("flipped", bytes);
  for (const auto& [arguments, cause] :
       {std::pair{"inspect cut", "cut: cut off at byte 100"},
        {"inspect flipped --format json", "flipped: damaged: the block at byte 91 fails its"},
        {"inspect log.csv", "log.csv: not a Pannier file"},
        {"inspect absent", "absent: cannot open"},
        {"plan log.csv --budget 1kB -o absent/s", "absent/s: cannot create"},
        {"plan log.csv --budget 1kB -o s --root absent", "absent: cannot open"}}) {
    EXPECT_EQ(Run(arguments), 1) << arguments;
    EXPECT_THAT(err, HasSubstr(cause));
    EXPECT_EQ(out, "");
  }
}

TEST_F(PlanAndInspect, MistakenArgumentsWriteNothing) {
  for (const auto& [arguments, cause] :
       {std::pair{"plan log.csv -o s", "--budget is required"},
        {"plan log.csv --budget 1kB", "--output is required"},
        {"plan log.csv --budget 0.01% -o s", "more than 0"},
        {"plan log.csv --budget 1kB -o -", "needs a file"},
        {"plan log.csv --budget 1kB -o ./log.csv", "would replace the trace"},
        {"plan - --budget 1kB -o log.csv <log.csv", "would replace the trace"},
        {"plan log.csv --budget 1kB --set budget=2kB -o s", "given twice"},
        {"plan log.csv --budget 1kB --set compresion=lz4 -o s", "did you mean 'compression'"},
        {"inspect a b", "expected one file"},
        {"inspect a --format csv", "unknown format"}}) {
    EXPECT_EQ(Run(arguments), 2) << arguments;
    EXPECT_THAT(err, HasSubstr(cause));
  }
  EXPECT_THAT(folder.Names(), ElementsAre("log.csv"));
}

}  // namespace
}  // namespace pannier
