// Statistics, traces, upkeep, snapshots and plans.

#include <map>
#include <optional>
#include <stdexcept>

#include "pannier/planner.h"
#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)

struct pannier_planner {
  pannier::Planner planner;
};

namespace {

using FleetState = pannier::FleetStats::State;
static_assert(PANNIER_FLEET_LIVE == static_cast<int>(FleetState::kLive) &&
              PANNIER_FLEET_GRACE == static_cast<int>(FleetState::kGrace) &&
              PANNIER_FLEET_DETACHED == static_cast<int>(FleetState::kDetached));

void GiveText(const std::string& text, pannier_value* result) {
  Give(pannier::Value::Copy({text.c_str(), text.size() + 1}), result);
  --result->size;
}

pannier_stats StatsForC(const pannier::Stats& from) {
  return {.struct_size = sizeof(pannier_stats),
          .reserved = 0,
          .hits = from.hits,
          .misses = from.misses,
          .hit_bytes = from.hit_bytes,
          .cost_saved = from.cost_saved,
          .puts = from.puts,
          .refusals = from.refusals,
          .evictions = from.evictions,
          .expirations = from.expirations,
          .loads = from.loads,
          .load_failures = from.load_failures,
          .trace_events = from.trace_events,
          .trace_dropped = from.trace_dropped,
          .entries = from.entries,
          .budget = from.budget,
          .bytes = from.bytes,
          .key_bytes = from.key_bytes,
          .value_bytes = from.value_bytes,
          .pinned_bytes = from.pinned_bytes,
          .overhead_bytes = from.overhead_bytes,
          .fleet_state = static_cast<uint64_t>(from.fleet.state),
          .fleet_lag_ms = from.fleet.lag_ms,
          .fleet_queued = from.fleet.queued,
          .fleet_hits = from.fleet.hits,
          .fleet_misses = from.fleet.misses,
          .fleet_sent = from.fleet.sent,
          .fleet_received = from.fleet.received,
          .fleet_clears = from.fleet.clears,
          .fleet_errors = from.fleet.errors};
}

pannier_plan_summary SummaryForC(const pannier::PlanSummary& from) {
  return {.struct_size = sizeof(pannier_plan_summary),
          .reserved = 0,
          .entries = from.entries,
          .values = from.values,
          .references = from.references,
          .original_bytes = from.original_bytes,
          .charged_bytes = from.charged_bytes};
}

pannier::PlanOptions ReadPlanOptions(const pannier_plan_options* given) {
  const pannier_plan_options from =
      ReadStruct(given, &pannier_plan_options::flags, PANNIER_PLAN_CHARGE_KEYS);
  pannier::PlanOptions options;
  if (from.flags != 0 || from.overhead != 0) options.overhead = from.overhead;
  if (from.contents == nullptr) return options;
  options.contents = [from](std::string_view key) -> std::optional<std::string> {
    pannier_bytes value = {};
    if (from.contents(from.context, key.data(), key.size(), &value) == 0) return std::nullopt;
    return std::string(CheckedBytes(value.data, value.size));
  };
  return options;
}

}  // namespace

pannier_status pannier_get_stats(pannier_cache* cache, pannier_stats* stats) {
  return Guard([&] { WriteStruct(StatsForC(cache->cache.GetStats()), stats); }, cache, stats);
}

pannier_status pannier_stats_json(pannier_cache* cache, pannier_value* text) {
  Set(text);
  return Guard([&] { GiveText(ToJson(cache->cache.GetStats()), text); }, cache, text);
}

pannier_status pannier_stats_prometheus(pannier_cache* const* caches, const char* const* names,
                                        size_t count, pannier_value* text) {
  Set(text);
  if (count != 0 && (caches == nullptr || names == nullptr)) return FailOnNull();
  const auto format = [&] {
    std::map<std::string, pannier::Stats> all;
    for (size_t i = 0; i < count; ++i) {
      if (caches[i] == nullptr || names[i] == nullptr) ThrowBadArgument("a cache or name is NULL");
      if (!all.emplace(names[i], caches[i]->cache.GetStats()).second) {
        ThrowBadArgument("two caches have one name");
      }
    }
    GiveText(ToPrometheus(all), text);
  };
  return Guard(format, text);
}

pannier_status pannier_start_trace(pannier_cache* cache, const char* settings) {
  const auto start = [&] {
    const pannier::Options given = pannier::Options::Parse(settings);
    if (given != pannier::Options{.trace = given.trace}) {
      throw std::invalid_argument("starting a trace takes only the settings 'trace' and 'trace.*'");
    }
    cache->cache.StartTrace(given.trace);
  };
  return Guard(start, cache, settings);
}

pannier_status pannier_stop_trace(pannier_cache* cache) {
  return Guard([&] { cache->cache.StopTrace(); }, cache);
}

pannier_status pannier_maintain(pannier_cache* cache) {
  return Guard([&] { cache->cache.Maintain(); }, cache);
}

pannier_status pannier_set_budget(pannier_cache* cache, uint64_t budget) {
  return Guard([&] { return cache->cache.SetBudget(budget); }, cache);
}

pannier_status pannier_parse_size(const char* text, uint64_t* size) {
  Set(size);
  const auto parse = [&] {
    pannier::Options options;
    options.Set("budget", text);
    *size = options.budget;
  };
  return Guard(parse, text, size);
}

pannier_status pannier_parse_time(const char* text, uint64_t* ms) {
  Set(ms);
  const auto parse = [&] {
    pannier::Options options;
    options.Set("ttl", text);
    *ms = options.ttl.count();
  };
  return Guard(parse, text, ms);
}

pannier_status pannier_advance_clock(pannier_cache* cache, uint64_t ms) {
  constexpr auto kMost =
      std::chrono::floor<std::chrono::milliseconds>(std::chrono::nanoseconds::max());
  return Guard([&] { cache->cache.AdvanceClock(std::min(Milliseconds(ms), kMost)); }, cache);
}

pannier_status pannier_save(pannier_cache* cache, const char* path, size_t* saved) {
  Set(saved);
  return Guard([&] { Set(saved, cache->cache.Save(path)); }, cache, path);
}

pannier_status pannier_load(pannier_cache* cache, const char* path, size_t* loaded) {
  Set(loaded);
  return Guard([&] { Set(loaded, cache->cache.Load(path)); }, cache, path);
}

pannier_status pannier_set_working_set(pannier_cache* cache, const char* path) {
  return Guard([&] { return cache->cache.SetWorkingSet(path); }, cache, path);
}

pannier_status pannier_planner_new(pannier_planner** planner) {
  Set(planner);
  return Guard([&] { *planner = new pannier_planner; }, planner);
}

void pannier_planner_free(pannier_planner* planner) { delete planner; }

pannier_status pannier_planner_add(pannier_planner* planner, const void* key, size_t key_size,
                                   uint64_t size, double cost, uint64_t count) {
  return Guard([&] { return planner->planner.Add(CheckedBytes(key, key_size), size, cost, count); },
               planner);
}

pannier_status pannier_planner_write(pannier_planner* planner, const char* path,
                                     const char* settings, const pannier_plan_options* options,
                                     pannier_plan_summary* summary) {
  const auto write = [&] {
    // First, so that a wrong struct_size leaves the file alone.
    WriteStruct({}, summary);
    const pannier::Options cache = pannier::Options::Parse(settings);
    WriteStruct(SummaryForC(planner->planner.Write(path, cache, ReadPlanOptions(options))),
                summary);
  };
  return Guard(write, planner, path, settings);
}
