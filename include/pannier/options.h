#ifndef PANNIER_OPTIONS_H_
#define PANNIER_OPTIONS_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "pannier/export.h"

namespace pannier {

// What a miss costs, and so what the policy tries to save.
enum class Objective {
  kHits,   // Every miss costs 1.
  kBytes,  // A miss costs the size of its value.
  kCost,   // A miss costs what the caller said, or 1 if nothing was said.
};

enum class Compression { kNone, kLz4 };

// Where a cache's time comes from.
enum class ClockSource {
  kSystem,  // The system's monotonic clock.
  kManual,  // It starts at zero, and moves only by Cache::AdvanceClock.
};

// What a trace records, and where. It never holds a value.
struct TraceOptions {
  bool operator==(const TraceOptions&) const = default;

  // The file, which is overwritten, and which only its owner may read. Empty for no trace.
  std::string path = {};
  // The share of keys whose events are recorded: above 0, and at most 1.
  double sample = 1;
  // Whether it holds the keys themselves, beside their fingerprints.
  bool keys = false;
  // The file grows no larger, and later events are dropped. At least 4 KiB, or zero for no limit.
  uint64_t max_size = uint64_t{1} << 30;
};

// How a cache agrees with those of other processes. See docs/fleet.md.
struct FleetOptions {
  bool operator==(const FleetOptions&) const = default;

  // "host:PATH" for a ring that the processes of one machine share. For Redis or Valkey,
  // "redis://", "rediss://" or "unix:PATH", or several split by commas. Empty for no fleet.
  std::string address = {};
  // Caches with the same name agree.
  std::string name = DefaultName();
  // Names the way in which the application encodes values. Caches that differ in it share their
  // erases, but never a value.
  std::string format = {};

  // Whether the server holds values too, as a second tier.
  bool values = true;
  // How long local hits go on without word from the server, unless `serve_stale` is set.
  std::chrono::milliseconds max_stale = std::chrono::seconds(5);
  bool serve_stale = false;
  // The longest that a call waits for the server.
  std::chrono::milliseconds timeout = std::chrono::milliseconds(100);

  // Holds the password, if the address does not. Failing both, PANNIER_FLEET_PASSWORD is read.
  std::string password_file = {};
  // For TLS, in PEM: the authorities to trust instead of the system's, and this client's own
  // certificate and key.
  std::string ca_file = {};
  std::string cert_file = {};
  std::string key_file = {};

  // The size of a ring that this cache creates, and the widest permissions that a ring may have.
  uint64_t ring_size = uint64_t{16} << 20;
  uint32_t mode = 0600;

 private:
  // Where the last field of Options might throw, GCC 12 warns falsely of a user's initialiser.
  static std::string DefaultName() noexcept { return "pannier"; }
};

// How a cache is set up: the typed form of the settings string. Only `budget` is required.
struct PANNIER_EXPORT Options {
  // Reads `name=value` pairs split by white space, such as "budget=64MiB policy=lru". Throws
  // std::invalid_argument, naming the setting, for an unknown name or a bad value.
  static Options Parse(std::string_view settings);

  // Changes one setting by its name in the settings string. Throws as Parse does.
  void Set(std::string_view name, std::string_view value);

  // The settings string that Parse turns back into these options, but for a fleet's password.
  std::string ToString() const;

  bool operator==(const Options&) const = default;

  // The most memory the cache holds: keys, values, headers, index, history and allocator rounding.
  uint64_t budget = 0;

  std::string policy = "adaptive";
  Objective objective = Objective::kCost;

  // How many writers can work at once: a power of two up to 1,024. Zero chooses by the budget.
  uint32_t shards = 0;

  // Zero draws a random hash secret. Any other number makes one thread's results repeatable, and
  // lets whoever knows it choose keys that collide.
  uint64_t seed = 0;

  // Larger values are refused. Zero is no limit.
  uint64_t max_value_size = 0;

  Compression compression = Compression::kNone;

  // Zero turns each of these off.
  std::chrono::milliseconds ttl = {};   // The lifetime of an entry that is given none.
  std::chrono::milliseconds idle = {};  // An entry expires when it has had no hit for this long.
  // How long after it expires a value is still served to loading callers: while one of them loads
  // the next, and where that load fails.
  std::chrono::milliseconds stale_while_revalidate = {};
  std::chrono::milliseconds stale_if_error = {};
  // How often a thread of the cache's own calls Maintain.
  std::chrono::milliseconds maintenance = {};

  ClockSource clock = ClockSource::kSystem;

  // A trace that starts when the cache opens.
  TraceOptions trace = {};

  // Settings that belong to a policy, by their full names: {"partitioned.lend", "false"}.
  std::map<std::string, std::string, std::less<>> policy_settings = {};

  // How long after it expires a value is still served to a caller whose wait for a load ends.
  std::chrono::milliseconds stale_if_timeout = {};
  // Once a loader has run for this long, another caller runs its own too. With zero that happens
  // only if a caller has given up on the load, and after five seconds.
  std::chrono::milliseconds lock_age = {};

  FleetOptions fleet = {};
};

// The options for a cache of objects, which must never be given another process's bytes.
inline Options WithoutSecondTier(Options options) {
  if (!options.fleet.address.empty()) options.fleet.values = false;
  return options;
}

}  // namespace pannier

#endif  // PANNIER_OPTIONS_H_
