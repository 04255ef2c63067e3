#include "policy/partitioned/layout.h"

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/text.h"
#include "base/units.h"
#include "policy/parts/inner.h"

namespace pannier::partitioned {
namespace {

// Shares are kept as whole numbers, so that a tenth of a budget is exactly that.
constexpr uint64_t kWhole = 1'000'000'000;
// Lets 33% stand for a third.
constexpr uint64_t kSumTolerance = kWhole / 100;

uint64_t Sum(const std::vector<uint64_t>& numbers) {
  return std::accumulate(numbers.begin(), numbers.end(), uint64_t{0});
}

std::vector<std::string_view> SplitList(std::string_view text, size_t most) {
  std::vector<std::string_view> items = Split(text, ',');
  if (items.size() > most) {
    throw std::invalid_argument("there can be at most " + std::to_string(kMaxPartitions) +
                                " partitions");
  }
  return items;
}

std::vector<uint64_t> ParseLimits(std::string_view text) {
  std::vector<uint64_t> limits;
  for (const std::string_view item : SplitList(text, kMaxPartitions - 1)) {
    const uint64_t limit = ParseSize(item);
    if (!limits.empty() && limit <= limits.back()) {
      throw std::invalid_argument("each limit must be above the one before, and " + Quote(item) +
                                  " is not");
    }
    limits.push_back(limit);
  }
  return limits;
}

// None for "auto".
std::vector<uint64_t> ParseShares(std::string_view text) {
  std::vector<uint64_t> shares;
  if (text == "auto") return shares;
  for (const std::string_view item : SplitList(text, kMaxPartitions)) {
    shares.push_back(static_cast<uint64_t>(std::llround(ParseShare(item) * kWhole)));
  }
  if (Sum(shares) < kWhole - kSumTolerance || Sum(shares) > kWhole + kSumTolerance) {
    throw std::invalid_argument("the shares " + Quote(text) + " do not add up to 100%");
  }
  return shares;
}

// The paper's for three partitions. Otherwise 1 : 2 : 3 and so on, as larger values need more room.
std::vector<uint64_t> DefaultShares(size_t count) {
  if (count == 3) return {1, 2, 7};
  std::vector<uint64_t> shares(count);
  std::iota(shares.begin(), shares.end(), 1);
  return shares;
}

std::vector<const PolicyKind*> ParsePolicies(std::string_view text) {
  std::vector<const PolicyKind*> policies;
  for (const std::string_view name : SplitList(text, kMaxPartitions)) {
    policies.push_back(&FindInnerPolicy(name));
  }
  if (policies.empty()) throw std::invalid_argument("name a policy, or one for each partition");
  return policies;
}

constexpr PolicySetting kLimits = {"partitioned.limits", "2KiB,6KiB",
                                   "the largest value of each partition but the last",
                                   [](std::string_view value) { ParseLimits(value); }};
constexpr PolicySetting kShares = {"partitioned.shares", "auto",
                                   "each partition's part of the budget, such as 10%,20%,70%",
                                   [](std::string_view value) { ParseShares(value); }};
constexpr PolicySetting kLend = {"partitioned.lend", "true",
                                 "whether a partition may use room that others leave idle",
                                 [](std::string_view value) { ParseBool(value); }};
constexpr PolicySetting kPolicies = {"partitioned.policies", "lru",
                                     "the policy of all partitions, or one for each",
                                     [](std::string_view value) { ParsePolicies(value); }};

void CheckCount(const PolicyConfig& config, const PolicySetting& setting, size_t given,
                size_t count) {
  if (given == count) return;
  throw std::invalid_argument("setting " + Quote(setting.name) + " lists " + std::to_string(given) +
                              ", but " + std::string(kLimits.name) + "=" +
                              Quote(config.Get(kLimits)) + " makes " + std::to_string(count) +
                              (count == 1 ? " partition" : " partitions"));
}

}  // namespace

constexpr std::array<PolicySetting, 4> kSettings = {kLimits, kShares, kLend, kPolicies};

Layout::Layout(const PolicyConfig& config)
    : limits_(ParseLimits(config.Get(kLimits))),
      shares_(ParseShares(config.Get(kShares))),
      policies_(ParsePolicies(config.Get(kPolicies))),
      lends_(ParseBool(config.Get(kLend))) {
  const size_t count = limits_.size() + 1;
  if (shares_.empty()) shares_ = DefaultShares(count);
  if (policies_.size() == 1) policies_ = std::vector(count, policies_.front());
  CheckCount(config, kShares, shares_.size(), count);
  CheckCount(config, kPolicies, policies_.size(), count);
}

uint64_t Layout::RoomOf(size_t partition, uint64_t capacity) const {
  const uint64_t whole = Sum(shares_);
  const auto rounded_down = [&](uint64_t share) {
    return static_cast<uint64_t>(static_cast<__uint128_t>(capacity) * share / whole);
  };
  if (partition + 1 < count()) return rounded_down(shares_[partition]);
  uint64_t rest = capacity;
  for (size_t other = 0; other < partition; ++other) rest -= rounded_down(shares_[other]);
  return rest;
}

size_t Layout::allocated() const {
  return Allocated(limits_.capacity() * sizeof(uint64_t)) +
         Allocated(shares_.capacity() * sizeof(uint64_t)) +
         Allocated(policies_.capacity() * sizeof(void*));
}

}  // namespace pannier::partitioned
