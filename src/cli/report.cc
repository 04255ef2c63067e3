#include "cli/report.h"

#include <absl/strings/str_format.h>
#include <absl/strings/str_join.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "engine/settings.h"

namespace pannier {
namespace {

using Json = nlohmann::ordered_json;
using Unit = Figure::Unit;

constexpr std::array<std::string_view, 3> kFormatNames = {"table", "csv", "json"};

Json ToJson(const Figure& figure) {
  return std::visit([](const auto& value) { return Json(value); }, figure.value);
}

Json ToJson(const Row& row) {
  Json object = Json::object();
  for (const Figure& figure : row) object[std::string(figure.name)] = ToJson(figure);
  return object;
}

std::string Exact(const Figure& figure) {
  const auto* const text = std::get_if<std::string>(&figure.value);
  return text != nullptr ? *text : ToJson(figure).dump();
}

std::string RoundedSize(uint64_t bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  auto amount = static_cast<double>(bytes);
  size_t unit = 0;
  for (; amount >= 1024; ++unit) amount /= 1024;
  return absl::StrFormat("%.*f %s", unit == 0 ? 0 : 1, amount, kUnits.at(unit));
}

std::string RoundedRate(double rate) {
  if (rate >= 1e5) return absl::StrFormat("%.2f M", rate / 1e6);
  return absl::StrFormat("%.0f", rate);
}

std::string RoundedTime(uint64_t nanoseconds) {
  if (nanoseconds < 1000) return absl::StrFormat("%d ns", nanoseconds);
  return absl::StrFormat("%.1f us", static_cast<double>(nanoseconds) / 1000);
}

std::string Rounded(const Figure& figure) {
  switch (figure.unit) {
    case Unit::kBytes:
      return RoundedSize(std::get<uint64_t>(figure.value));
    case Unit::kRatio:
      return absl::StrFormat("%.2f%%", 100 * std::get<double>(figure.value));
    case Unit::kRate:
      return RoundedRate(std::get<double>(figure.value));
    case Unit::kNanoseconds:
      return RoundedTime(std::get<uint64_t>(figure.value));
    case Unit::kPlain:
      break;
  }
  return Exact(figure);
}

std::string RenderTable(const Report& report) {
  std::vector<std::string> summary;
  for (const Figure& figure : report.trace) {
    if (!figure.heading.empty())
      summary.push_back(Rounded(figure).append(" ").append(figure.heading));
  }
  std::vector<std::string> lines(report.results.size() + 1);
  for (size_t column = 0; column < report.results.front().size(); ++column) {
    const Figure& first = report.results.front()[column];
    if (first.heading.empty()) continue;
    std::vector<std::string> cells = {std::string(first.heading)};
    for (const Row& row : report.results) cells.push_back(Rounded(row[column]));
    const size_t width = std::ranges::max(cells, {}, &std::string::size).size();
    const bool is_text = std::holds_alternative<std::string>(first.value);
    for (size_t i = 0; i < lines.size(); ++i) {
      const std::string padding(width - cells[i].size(), ' ');
      if (column != 0) lines[i] += "  ";
      lines[i] += is_text ? cells[i] + padding : padding + cells[i];
    }
  }
  return absl::StrJoin(summary, ", ") + "\n\n" + absl::StrJoin(lines, "\n") + "\n";
}

std::string RenderCsv(const Report& report) {
  std::string text;
  for (const Figure& figure : report.results.front()) text.append(figure.name) += ',';
  text.back() = '\n';
  for (const Row& row : report.results) {
    for (const Figure& figure : row) text.append(Exact(figure)) += ',';
    text.back() = '\n';
  }
  return text;
}

std::string RenderJson(const Report& report) {
  Json document;
  document["trace"] = ToJson(report.trace);
  for (const Row& row : report.results) document["results"].push_back(ToJson(row));
  return document.dump(2) + "\n";
}

}  // namespace

Row TraceRow(uint64_t requests, uint64_t unique_keys, uint64_t unique_bytes) {
  return {{"requests", "requests", requests},
          {"unique_keys", "keys", unique_keys},
          {"unique_bytes", "of unique bytes", unique_bytes, Unit::kBytes}};
}

Row ResultRow(const Options& options, const Tally& tally) {
  return {{"policy", "policy", options.policy},
          {"objective", "", std::string(NameOf(options.objective))},
          {"budget_bytes", "budget", options.budget, Unit::kBytes},
          {"requests", "", tally.requests},
          {"hits", "", tally.hits},
          {"hit_ratio", "hits", tally.hit_ratio(), Unit::kRatio},
          {"byte_hit_ratio", "byte hits", tally.byte_hit_ratio(), Unit::kRatio},
          {"cost_saved_ratio", "cost saved", tally.cost_saved_ratio(), Unit::kRatio}};
}

std::string Render(const Report& report, Format format) {
  if (format == Format::kTable) return RenderTable(report);
  return format == Format::kCsv ? RenderCsv(report) : RenderJson(report);
}

Flag FormatFlag(Format& format) {
  const auto take = [&format](std::string_view name) {
    const auto* const found = std::ranges::find(kFormatNames, name);
    if (found == kFormatNames.end()) ThrowUnknown("format", name, kFormatNames);
    format = static_cast<Format>(found - kFormatNames.begin());
  };
  return {"--format", "NAME", "table, csv or json", take, "table"};
}

}  // namespace pannier
