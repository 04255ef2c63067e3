// Calling script.lua, and reading its replies and the log's.
#ifndef PANNIER_ENGINE_FLEET_REDIS_SCRIPT_H_
#define PANNIER_ENGINE_FLEET_REDIS_SCRIPT_H_

#include <cstdint>
#include <list>
#include <string>
#include <string_view>
#include <vector>

#include "engine/fleet/redis/request.h"
#include "engine/fleet/redis/resp.h"

namespace pannier::redis {

// The text of script.lua, which the build turns into a source file.
extern const std::string_view kScript;

// A record's place in the log. The epoch is zero in a cache that has yet to reach its server.
struct LogPosition {
  bool operator==(const LogPosition&) const = default;

  uint64_t epoch = 0;
  uint64_t number = 0;
};

struct ScriptCall {
  std::string_view digest;  // From SCRIPT LOAD.
  std::string_view fleet_name;
  uint64_t format = 0;
  std::string_view writer;
  LogPosition position;
  uint64_t random = 0;
  // Whether the server is to look for a restart, a failover and damage to its keys.
  bool checks = false;
};

std::string FormatScriptCall(const ScriptCall& call, const std::list<Request>& batch);
// Waits up to `wait` for records after `position`.
std::string FormatLogRead(std::string_view fleet_name, LogPosition position, Nanos wait);

// These point into the Reply that they were read from.
struct LogRecord {
  LogPosition position;
  bool is_fence = false;  // It changes no cache.
  Change::Kind kind = Change::Kind::kClear;
  std::string_view name;
  std::string_view value;  // Encoded.
};
struct Answer {
  std::string_view code;
  std::string_view value = {};  // Encoded.
};
struct ScriptReply {
  LogPosition before;  // The log's head, before the batch.
  uint64_t after = 0;
  bool has_gap = false;
  std::vector<LogRecord> records;
  std::vector<Answer> answers;
};

// Both throw a ServerError for a reply of another shape.
ScriptReply ReadScriptReply(const Reply& reply);
std::vector<LogRecord> ReadLogReply(const Reply& reply);

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_SCRIPT_H_
