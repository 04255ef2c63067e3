#include "replay/report/words.h"

#include <absl/strings/str_format.h>

#include <array>

#include "replay/advice/advisor.h"

namespace pannier {
namespace {

// With this many misses cold, a longer trace is likely to give other advice.
constexpr double kMostlyCold = 0.5;

std::string TargetWords(const Advice& advice) {
  return absl::StrFormat("a hit ratio of %g%%", 100 * *advice.target_hit_ratio);
}

std::vector<std::string> OutOfReach(const Study& study, const Advice& advice) {
  const Comparison& comparison = advice.comparison;
  const double ceiling = study.ceiling().tally.hit_ratio();
  if (ceiling < *advice.target_hit_ratio) {
    return {"No budget reaches " + TargetWords(advice) + ".",
            "Even an unlimited cache gets only " + Percent(ceiling, 2) +
                ": the other requests are for objects that are new, changed or expired."};
  }
  const size_t last = comparison.budgets.size() - 1;
  return {"No budget up to " + BriefSize(comparison.budgets[last]) + " reaches " +
              TargetWords(advice) + " with these policies and settings.",
          "The best simulation there gets " + Percent(comparison.BestAt(last), 2) +
              ", and an unlimited cache " + Percent(ceiling, 2) + "."};
}

std::string ReasonWords(const Advice& advice) {
  const std::string ratio = RatioName(advice.comparison.aim);
  switch (advice.recommendation->reason) {
    case Recommendation::Reason::kGiven:
      break;
    case Recommendation::Reason::kEnough:
      return "the least budget tried that gets " + Percent(kEnoughOfCeiling, 0) +
             " of an unlimited cache's " + ratio;
    case Recommendation::Reason::kBestOfThoseTried:
      return "the budget tried that has the best " + ratio;
    case Recommendation::Reason::kTarget:
      return "the least budget that reaches " + TargetWords(advice);
  }
  return "the budget that you gave";
}

std::string LruWords(const Recommendation& choice, Objective aim) {
  const double times =
      static_cast<double>(*choice.lru_budget) / static_cast<double>(choice.options.budget);
  return absl::StrFormat("LRU would need about %s for the same %s, which is %.1f times as much.",
                         BriefSize(*choice.lru_budget), RatioName(aim), times);
}

std::vector<std::string> Recommended(const Study& study, const Advice& advice) {
  const Recommendation& choice = *advice.recommendation;
  const Objective aim = advice.comparison.aim;
  const Tally& tally = choice.result.tally;
  const Result& ceiling = study.ceiling();
  std::vector<std::string> lines = {
      "Use " + advice.comparison.curves[choice.curve].name() + " with " +
          BriefSize(choice.options.budget) + ", " + ReasonWords(advice) + ".",
      "Expect " + Percent(tally.hit_ratio()) + " hits, " + Percent(tally.byte_hit_ratio()) +
          " byte hits and " + Percent(tally.cost_saved_ratio()) + " of the cost saved, " +
          FidelityWords(choice.fidelity) + "."};
  if (choice.lru_budget) lines.push_back(LruWords(choice, aim));
  lines.push_back("In that budget no policy's " + RatioName(aim) + " can exceed " +
                  Percent(choice.bound[aim]) + ". An unlimited cache gets " +
                  Percent(ceiling.ratio(aim)) + ".");
  const double cold = ceiling.share_of(MissKind::kCold);
  if (ceiling.tally.hits == 0) {
    lines.emplace_back("Nothing in this trace can hit, so no cache would help it.");
  } else if (cold > kMostlyCold) {
    lines.push_back(Percent(cold, 0) +
                    " of the requests are the first for their key; a longer trace may call for "
                    "more memory.");
  }
  return lines;
}

}  // namespace

std::string RoundedSize(double bytes, bool brief) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  std::string number = absl::StrFormat("%.*f", unit == 0 ? 0 : 1, bytes);
  if (brief && number.ends_with(".0")) number.resize(number.size() - 2);
  return number + " " + kUnits[unit];
}

std::string BriefSize(uint64_t bytes) {
  return RoundedSize(static_cast<double>(bytes), /*brief=*/true);
}

std::string Percent(double share, int decimals) {
  return absl::StrFormat("%.*f%%", decimals, 100 * share);
}

std::string Grouped(uint64_t number) {
  std::string text = std::to_string(number);
  for (size_t at = text.size(); at > 3;) text.insert(at -= 3, 1, ',');
  return text;
}

std::string RatioName(Objective objective) {
  constexpr std::array kNames = {"hit ratio", "byte hit ratio", "cost saved"};
  return kNames.at(static_cast<size_t>(objective));
}

std::string FidelityWords(Fidelity fidelity) {
  if (fidelity == Fidelity::kLive) return "measured in a real cache";
  return fidelity == Fidelity::kOverhead ? "simulated with a real cache's overhead"
                                         : "simulated without a real cache's overhead";
}

std::vector<std::string> Findings(const Study& study, const Advice& advice) {
  std::vector<std::string> lines =
      advice.recommendation ? Recommended(study, advice) : OutOfReach(study, advice);
  if (const double sample = study.trace().provenance().sample; sample != 1) {
    lines.push_back(absl::StrFormat(
        "All this is from a sample of %g%% of the keys. Where a few keys have much of the traffic, "
        "a sample's ratios can be off by ten points or more.",
        100 * sample));
  }
  return lines;
}

}  // namespace pannier
