#include "cli/report.h"

#include <absl/strings/str_format.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "engine/support/settings.h"
#include "replay/report/words.h"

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

std::string CsvField(const Figure& figure) {
  std::string text = Exact(figure);
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  return '"' + absl::StrReplaceAll(text, {{"\"", "\"\""}}) + '"';
}

// Always in millions, so that a column compares at a glance.
std::string RoundedRate(double rate) {
  const double millions = rate / 1e6;
  return millions >= 0.1 ? absl::StrFormat("%.2f M", millions)
                         : absl::StrFormat("%.2g M", millions);
}

std::string RoundedTime(uint64_t nanoseconds) {
  if (nanoseconds < 1000) return absl::StrFormat("%d ns", nanoseconds);
  return absl::StrFormat("%.1f us", static_cast<double>(nanoseconds) / 1000);
}

std::string Rounded(const Figure& figure) {
  switch (figure.unit) {
    case Unit::kBytes:
      return RoundedSize(static_cast<double>(std::get<uint64_t>(figure.value)));
    case Unit::kRatio:
      return Percent(std::get<double>(figure.value), 2);
    case Unit::kRate:
      return RoundedRate(std::get<double>(figure.value));
    case Unit::kNanoseconds:
      return RoundedTime(std::get<uint64_t>(figure.value));
    case Unit::kPlain:
      break;
  }
  return Exact(figure);
}

// Text comes before numbers in a row.
std::string TableOf(const std::vector<Row>& rows) {
  Cells cells(rows.size() + 1);
  size_t text_columns = 0;
  for (size_t column = 0; column < rows.front().size(); ++column) {
    const Figure& first = rows.front()[column];
    if (first.heading.empty()) continue;
    text_columns += std::holds_alternative<std::string>(first.value) ? 1 : 0;
    cells.front().emplace_back(first.heading);
    for (size_t i = 0; i < rows.size(); ++i) cells[i + 1].push_back(Rounded(rows[i][column]));
  }
  return Aligned(cells, text_columns);
}

std::string RenderTable(const Report& report) {
  std::vector<std::string> summary;
  for (const Figure& figure : report.trace) {
    if (!figure.heading.empty())
      summary.push_back(Rounded(figure).append(" ").append(figure.heading));
  }
  return absl::StrJoin(summary, ", ") + "\n\n" +
         (report.table.empty() ? TableOf(report.results) : report.table);
}

std::string RenderCsv(const Report& report) {
  std::string text;
  for (const Figure& figure : report.results.front()) text.append(figure.name) += ',';
  text.back() = '\n';
  for (const Row& row : report.results) {
    for (const Figure& figure : row) text.append(CsvField(figure)) += ',';
    text.back() = '\n';
  }
  return text;
}

std::string RenderJson(const Report& report) {
  Json document;
  document["trace"] = ToJson(report.trace);
  for (const Row& row : report.results) document["results"].push_back(ToJson(row));
  if (const std::optional<Row>& row = report.recommendation) {
    document["recommendation"] = row->empty() ? Json() : ToJson(*row);
  }
  // A path among the settings need not be UTF-8.
  return document.dump(2, ' ', /*ensure_ascii=*/false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string Aligned(const Cells& cells, size_t text_columns) {
  std::vector<size_t> widths(cells.front().size());
  for (const std::vector<std::string>& line : cells) {
    for (size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], line[i].size());
  }
  std::string text;
  for (const std::vector<std::string>& line : cells) {
    for (size_t i = 0; i < line.size(); ++i) {
      const std::string padding(widths[i] - line[i].size(), ' ');
      if (i != 0) text += "  ";
      text += i < text_columns ? line[i] + padding : padding + line[i];
    }
    text += '\n';
  }
  return text;
}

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
