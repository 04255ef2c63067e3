#include "engine/fleet/redis/script.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <deque>
#include <span>
#include <utility>

#include "engine/fleet/redis/server_error.h"
#include "format/coding.h"

namespace pannier::redis {
namespace {

using Kind = Change::Kind;
using Type = Reply::Type;

// In the order of Request::Op.
constexpr std::array<std::string_view, 18> kOperations = {
    "put", "announce", "touch", "erase",  "tag",       "prefix", "clear", "fence", "get",
    "get", "get",      "claim", "put_if", "increment", "sync",   "renew", "fill",  "release"};

constexpr std::array<std::pair<std::string_view, Kind>, 5> kRecordKinds = {
    {{"put", Kind::kPut},
     {"touch", Kind::kTouch},
     {"erase", Kind::kErase},
     {"tag", Kind::kEraseTag},
     {"prefix", Kind::kErasePrefix}}};

// Lua's numbers hold 53 bits.
constexpr uint64_t kEpochs = uint64_t{1} << 52;

// The braces keep all of a fleet's keys in one slot of a Cluster.
std::string KeyPrefix(std::string_view fleet_name) {
  return std::string("pannier:{").append(fleet_name).append("}:");
}

void Expect(bool holds) {
  if (!holds) throw ServerError(ServerError::Kind::kNonsense, "a reply has the wrong shape");
}

std::span<const Reply> ArrayOf(const Reply& reply, size_t least = 0) {
  Expect(reply.type == Type::kArray && reply.elements.size() >= least);
  return reply.elements;
}

std::string_view TextOf(const Reply& reply) {
  Expect(reply.type == Type::kString);
  return reply.text;
}

uint64_t NumberOf(const Reply& reply) {
  Expect(reply.type == Type::kInteger && reply.integer >= 0);
  return reply.integer;
}

uint64_t NumberOf(std::string_view text) {
  uint64_t number = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  Expect(error == std::errc() && stop == text.data() + text.size());
  return number;
}

LogRecord RecordOf(const Reply& reply) {
  const std::span<const Reply> parts = ArrayOf(reply, 2);
  const std::string_view id = TextOf(parts[0]);
  const std::span<const Reply> fields = ArrayOf(parts[1], 2);
  const std::string_view operation = TextOf(fields[0]);
  const auto* const known =
      std::ranges::find(kRecordKinds, operation, &std::pair<std::string_view, Kind>::first);
  const size_t dash = id.find('-');
  Expect(dash != std::string_view::npos);
  return {.position = {NumberOf(id.substr(0, dash)), NumberOf(id.substr(dash + 1))},
          .is_fence = operation == "fence",
          .kind = known != kRecordKinds.end() ? known->second : Kind::kClear,
          .name = TextOf(fields[1]),
          .value = fields.size() >= 4 ? TextOf(fields[3]) : ""};
}

std::vector<LogRecord> RecordsOf(const Reply& reply) {
  std::vector<LogRecord> records;
  for (const Reply& record : ArrayOf(reply)) records.push_back(RecordOf(record));
  return records;
}

}  // namespace

std::string FormatScriptCall(const ScriptCall& call, const std::list<Request>& batch) {
  std::deque<std::string> kept;
  const auto keep = [&](std::string text) -> std::string_view {
    return kept.emplace_back(std::move(text));
  };
  const std::string prefix = KeyPrefix(call.fleet_name);
  std::vector<std::string_view> words = {"EVALSHA", call.digest, {}};
  for (const char* key : {"state", "log", "tombs", "prefixes"}) words.push_back(keep(prefix + key));
  for (const Request& request : batch) {
    if (!request.has_key()) continue;
    for (const char* kind : {"v:", "l:"}) words.push_back(keep(prefix + kind + request.name));
  }
  words[2] = keep(std::to_string(words.size() - 3));

  std::string format;
  AppendFixed(format, call.format);
  words.insert(words.end(), {keep(std::to_string(call.position.epoch)),
                             keep(std::to_string(call.position.number)),
                             keep(std::to_string(1 + call.random % kEpochs)),
                             call.checks ? "check" : "", call.writer, format});
  for (const Request& request : batch) {
    words.insert(words.end(), {kOperations.at(static_cast<size_t>(request.op)), request.name,
                               request.value, request.extra, request.flags, request.expected});
  }
  return FormatCommand(words);
}

std::string FormatLogRead(std::string_view fleet_name, LogPosition position, Nanos wait) {
  return FormatCommand({"XREAD", "COUNT", "1000", "BLOCK", std::to_string(wait / kMillisecond),
                        "STREAMS", KeyPrefix(fleet_name) + "log",
                        std::to_string(position.epoch) + "-" + std::to_string(position.number)});
}

ScriptReply ReadScriptReply(const Reply& reply) {
  const std::span<const Reply> parts = ArrayOf(reply, 6);
  ScriptReply read = {.before = {NumberOf(parts[0]), NumberOf(parts[1])},
                      .after = NumberOf(parts[2]),
                      .has_gap = NumberOf(parts[3]) != 0,
                      .records = RecordsOf(parts[4]),
                      .answers = {}};
  for (const Reply& answer : ArrayOf(parts[5])) {
    if (answer.type == Type::kString) {
      read.answers.push_back({answer.text});
    } else {
      const std::span<const Reply> both = ArrayOf(answer, 2);
      read.answers.push_back({TextOf(both[0]), TextOf(both[1])});
    }
  }
  // Each request adds at most one record.
  Expect(read.before.epoch != 0 && read.after - read.before.number <= read.answers.size());
  return read;
}

std::vector<LogRecord> ReadLogReply(const Reply& reply) {
  if (reply.type == Type::kNil) return {};
  return RecordsOf(ArrayOf(ArrayOf(reply, 1)[0], 2)[1]);
}

}  // namespace pannier::redis
