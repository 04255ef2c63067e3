#include "replay/advice/comparison.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "policy/table.h"

namespace pannier {
namespace {

constexpr double kClearLead = 0.001;

}  // namespace

void Comparison::AddBudgets(const Study& study, std::vector<uint64_t> more) {
  std::ranges::sort(more);
  more.erase(std::unique(more.begin(), more.end()), more.end());
  std::erase_if(more, [&](uint64_t budget) { return std::ranges::binary_search(budgets, budget); });
  std::vector<Options> caches;
  for (const uint64_t budget : more) {
    for (const Curve& curve : curves) caches.push_back(WithBudget(curve.options, budget));
  }
  const std::vector<Result> results = study.Run(caches, fidelity, "comparing policies");
  auto result = results.begin();
  for (const uint64_t budget : more) {
    const auto place = static_cast<ptrdiff_t>(IndexOf(budget));
    budgets.insert(budgets.begin() + place, budget);
    for (Curve& curve : curves) curve.results.insert(curve.results.begin() + place, *result++);
  }
}

void Comparison::AddCurve(const Study& study, Curve curve) {
  std::vector<Options> caches;
  caches.reserve(budgets.size());
  for (const uint64_t budget : budgets) caches.push_back(WithBudget(curve.options, budget));
  curve.results = study.Run(caches, fidelity, "comparing policies");
  curves.push_back(std::move(curve));
}

void Comparison::DropBudgetsFrom(size_t index) {
  budgets.resize(index);
  for (Curve& curve : curves) curve.results.resize(index);
}

size_t Comparison::IndexOf(uint64_t budget) const {
  return std::ranges::lower_bound(budgets, budget) - budgets.begin();
}

Options Comparison::CacheAt(size_t curve, size_t index) const {
  return WithBudget(curves[curve].options, budgets[index]);
}

std::vector<Result> Comparison::ResultsAt(size_t index) const {
  std::vector<Result> results;
  results.reserve(curves.size());
  for (const Curve& curve : curves) results.push_back(curve.results[index]);
  return results;
}

double Comparison::BestAt(size_t index) const {
  double best = 0;
  for (const Curve& curve : curves) best = std::max(best, curve.results[index].ratio(aim));
  return best;
}

std::optional<size_t> Comparison::FirstReaching(double ratio) const {
  for (size_t index = 0; index < budgets.size(); ++index) {
    if (BestAt(index) >= ratio) return index;
  }
  return std::nullopt;
}

size_t Comparison::Knee(const Result& ceiling) const {
  double best = 0;
  for (size_t index = 0; index < budgets.size(); ++index) best = std::max(best, BestAt(index));
  return *FirstReaching(std::min(best, kEnoughOfCeiling * ceiling.ratio(aim)));
}

Options WithBudget(Options options, uint64_t budget) {
  options.budget = budget;
  return options;
}

std::vector<size_t> Ranked(std::span<const Options> caches, std::span<const Result> results,
                           Objective aim) {
  std::vector<size_t> order(caches.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t i) {
    const bool is_default = caches[i].policy == AllPolicies().front()->name;
    return std::pair(-results[i].ratio(aim) - (is_default ? kClearLead : 0), i);
  });
  return order;
}

}  // namespace pannier
