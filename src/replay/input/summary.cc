#include "replay/input/summary.h"

#include <algorithm>
#include <numeric>

#include "base/text.h"

namespace pannier {
namespace {

uint64_t TotalSkipped(const InputSummary& summary) {
  return std::accumulate(summary.skipped.begin(), summary.skipped.end(), uint64_t{0});
}

std::string Counted(uint64_t count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

}  // namespace

void InputSummary::Add(const InputSummary& other) {
  if (!other.format.empty() && std::ranges::count(Split(format, ','), other.format) == 0) {
    format.append(format.empty() ? "" : ",").append(other.format);
  }
  lines += other.lines;
  for (size_t i = 0; i < skipped.size(); ++i) skipped[i] += other.skipped[i];
}

bool InputSummary::has_losses() const { return TotalSkipped(*this) != skipped_for(Skip::kHeading); }

std::string InputSummary::ToString() const {
  std::string text =
      Counted(lines - TotalSkipped(*this), "request") + " from " + Counted(lines, "line");
  if (!format.empty()) text += " (" + format + ")";
  std::string_view joint = "; skipped ";
  for (size_t i = 0; i < skipped.size(); ++i) {
    if (skipped[i] == 0) continue;
    text.append(joint).append(std::to_string(skipped[i])).append(" ").append(kSkipReasons[i].words);
    joint = ", ";
  }
  return text;
}

}  // namespace pannier
