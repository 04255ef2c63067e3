// Statistics as JSON and in Prometheus's text format, from one table of figures.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <set>
#include <string_view>
#include <variant>

#include "base/utf8.h"
#include "engine/support/fleet_settings.h"
#include "pannier/stats.h"

namespace pannier {
namespace {

struct Figure {
  std::string_view field;
  std::variant<uint64_t Stats::*, double Stats::*> member;
  // Figures with one metric stand together, and differ in their label. Only the first has help.
  std::string_view metric;
  std::string_view help = {};
  std::string_view label = {};
};

// The sum of the bytes is no metric, since Prometheus would add it to its parts.
constexpr std::array kFigures = {
    Figure{"hits", &Stats::hits, "hits_total", "Gets that found a value."},
    Figure{"misses", &Stats::misses, "misses_total", "Gets that found none."},
    Figure{"hit_bytes", &Stats::hit_bytes, "hit_bytes_total", "Bytes that hits returned."},
    Figure{"cost_saved", &Stats::cost_saved, "cost_saved_total", "Miss costs that hits saved."},
    Figure{"puts", &Stats::puts, "puts_total", "Accepted puts."},
    Figure{"refusals", &Stats::refusals, "refusals_total", "Refused puts."},
    Figure{"evictions", &Stats::evictions, "evictions_total", "Entries evicted for room."},
    Figure{"expirations", &Stats::expirations, "expirations_total", "Expired entries removed."},
    Figure{"loads", &Stats::loads, "loads_total", "Completed loads."},
    Figure{"load_failures", &Stats::load_failures, "load_failures_total",
           "Failed and cancelled loads."},
    Figure{"trace_events", &Stats::trace_events, "trace_events_total", "Events put in traces."},
    Figure{"trace_dropped", &Stats::trace_dropped, "trace_dropped_total",
           "Events left out of traces."},
    Figure{"entries", &Stats::entries, "entries", "Entries in the cache."},
    Figure{"budget", &Stats::budget, "budget_bytes", "The most memory that the cache may hold."},
    Figure{"bytes", &Stats::bytes, ""},
    Figure{"key_bytes", &Stats::key_bytes, "charged_bytes", "Memory charged to the budget, by use.",
           ",use=\"keys\""},
    Figure{"value_bytes", &Stats::value_bytes, "charged_bytes", {}, ",use=\"values\""},
    Figure{"pinned_bytes", &Stats::pinned_bytes, "charged_bytes", {}, ",use=\"pinned\""},
    Figure{"overhead_bytes", &Stats::overhead_bytes, "charged_bytes", {}, ",use=\"overhead\""},
};

struct FleetFigure {
  std::string_view field;
  uint64_t FleetStats::*member;
  std::string_view metric;
  std::string_view help;
  double units_in_metric = 1;
};

constexpr std::array kFleetFigures = {
    FleetFigure{"lag_ms", &FleetStats::lag_ms, "fleet_lag_seconds",
                "How far the cache and its fleet's server are apart.", 1000},
    FleetFigure{"queued", &FleetStats::queued, "fleet_queued_writes",
                "Writes that the server has yet to acknowledge."},
    FleetFigure{"hits", &FleetStats::hits, "fleet_hits_total",
                "Local misses that the second tier answered."},
    FleetFigure{"misses", &FleetStats::misses, "fleet_misses_total",
                "Local misses for which the second tier had no value."},
    FleetFigure{"sent", &FleetStats::sent, "fleet_sent_total",
                "Writes that the fleet has been told of."},
    FleetFigure{"received", &FleetStats::received, "fleet_received_total", "Other caches' writes."},
    FleetFigure{"clears", &FleetStats::clears, "fleet_clears_total",
                "Times that the cache was emptied because it could not catch up."},
    FleetFigure{"errors", &FleetStats::errors, "fleet_errors_total",
                "Failures of the server or the ring."},
};

// The shortest text that reads back exactly, in any locale.
template <typename Number>
std::string Text(Number number) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number).ptr};
}

std::string Text(const Figure& figure, const Stats& stats) {
  return std::visit([&](auto member) { return Text(stats.*member); }, figure.member);
}

// One byte that is not UTF-8 would make Prometheus reject the whole page.
std::string LabelValue(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const size_t length = CharacterLength(text);
    if (length == 0) {
      constexpr std::string_view kHex = "0123456789ABCDEF";
      escaped += {'%', kHex[static_cast<uint8_t>(text[0]) >> 4], kHex[text[0] & 15]};
    } else if (text[0] == '\n') {
      escaped += "\\n";
    } else {
      if (text[0] == '\\' || text[0] == '"') escaped += '\\';
      escaped += text.substr(0, length);
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return escaped;
}

void AddHeading(std::string& page, std::string_view metric, std::string_view help) {
  page.append("# HELP pannier_").append(metric).append(" ").append(help);
  page.append("\n# TYPE pannier_").append(metric);
  page.append(metric.ends_with("_total") ? " counter\n" : " gauge\n");
}

void AddSample(std::string& page, std::string_view metric, std::string_view cache,
               std::string_view label, std::string_view number) {
  page.append("pannier_").append(metric).append("{cache=\"").append(LabelValue(cache)).append("\"");
  page.append(label).append("} ").append(number).append("\n");
}

std::string JsonString(std::string_view text) {
  std::string json = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') json += '\\';
    json += c >= ' ' && c <= '~' ? c : '?';
  }
  return json + '"';
}

std::string ToJson(const FleetStats& fleet) {
  std::string json = "{\"state\":" + JsonString(NameOf(fleet.state));
  for (const FleetFigure& figure : kFleetFigures) {
    json.append(",\"").append(figure.field).append("\":").append(Text(fleet.*figure.member));
  }
  return json + ",\"address\":" + JsonString(fleet.address) +
         ",\"position\":" + Text(fleet.position) +
         ",\"last_error\":" + JsonString(fleet.last_error) + "}";
}

void AddFleets(std::string& page, std::map<std::string, Stats> caches) {
  using enum FleetStats::State;
  std::erase_if(caches, [](const auto& cache) { return cache.second.fleet.state == kNone; });
  if (caches.empty()) return;
  AddHeading(page, "fleet_state", "1 for the state that the cache is in, and 0 for the others.");
  for (const auto& [cache, stats] : caches) {
    for (const FleetStats::State state : {kLive, kGrace, kDetached}) {
      AddSample(page, "fleet_state", cache, ",state=" + JsonString(NameOf(state)),
                stats.fleet.state == state ? "1" : "0");
    }
  }
  for (const FleetFigure& figure : kFleetFigures) {
    AddHeading(page, figure.metric, figure.help);
    for (const auto& [cache, stats] : caches) {
      const auto number = static_cast<double>(stats.fleet.*figure.member);
      AddSample(page, figure.metric, cache, {}, Text(number / figure.units_in_metric));
    }
  }
}

}  // namespace

std::string ToJson(const Stats& stats) {
  std::string json = "{";
  for (const Figure& figure : kFigures) {
    json.append("\"").append(figure.field).append("\":").append(Text(figure, stats)).append(",");
  }
  if (stats.fleet.state != FleetStats::State::kNone) {
    json += "\"fleet\":" + ToJson(stats.fleet) + ",";
  }
  json += "\"policy\":{";
  for (const auto& [name, number] : stats.policy) {
    json.append(json.ends_with('{') ? "\"" : ",\"").append(name).append("\":");
    json += std::isfinite(number) ? Text(number) : "null";
  }
  return json + "}}";
}

std::string ToPrometheus(const std::map<std::string, Stats>& caches) {
  std::string page;
  for (const Figure& figure : kFigures) {
    if (figure.metric.empty()) continue;
    if (!figure.help.empty()) AddHeading(page, figure.metric, figure.help);
    for (const auto& [cache, stats] : caches) {
      AddSample(page, figure.metric, cache, figure.label, Text(figure, stats));
    }
  }
  AddFleets(page, caches);
  std::set<std::string> gauges;
  for (const auto& [cache, stats] : caches) {
    for (const auto& [name, number] : stats.policy) gauges.insert(name);
  }
  for (const std::string& name : gauges) {
    AddHeading(page, "policy_" + name, "A figure of the eviction policy's own.");
    for (const auto& [cache, stats] : caches) {
      const auto found = stats.policy.find(name);
      if (found != stats.policy.end())
        AddSample(page, "policy_" + name, cache, {}, Text(found->second));
    }
  }
  return page;
}

}  // namespace pannier
