// Statistics as JSON and in Prometheus's text format, from one table of figures.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <set>
#include <string_view>
#include <variant>

#include "base/utf8.h"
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

}  // namespace

std::string ToJson(const Stats& stats) {
  std::string json = "{";
  for (const Figure& figure : kFigures) {
    json.append("\"").append(figure.field).append("\":").append(Text(figure, stats)).append(",");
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
