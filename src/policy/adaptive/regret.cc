#include "policy/adaptive/regret.h"

#include <algorithm>
#include <limits>

#include "policy/adaptive/history.h"

namespace pannier::adaptive {
namespace {

// The penalty is this many doublings for each budget that was fetched again. It gathers pace, so
// that prices which lie far apart take little longer, and its most makes up for any two.
constexpr float kDoublingsPerBudget = 32;
constexpr float kDoublingsPerSquare = 256;
constexpr float kMostDoublings = 128;

// This much is fetched again by chance, or only seems to be, where a stranger is taken for a ghost.
// It earns no penalty, nor does it widen the penalty to younger entries.
constexpr float kShareByChance = 1.0F / 40;

// Gains that are small beside the debt are sampled, so that about this many writes repay most of
// it.
constexpr float kGainsInDebt = 8;

// Once the idle entries have gone there are no gains to be had, so the debt also fades: by this
// part for each budget that is stored. No one value wipes it out.
constexpr float kFadePerBudget = 0.35F;
constexpr float kMostFadingShare = 0.1F;
// Below this it is dropped, before it becomes a slow denormal number.
constexpr float kLeastRefetched = 1e-6F;

}  // namespace

void Regret::OnSampledGhost(uint32_t age, uint32_t tick, float cost, float share) {
  if (cost == 0 || !LruHas(age, tick)) return;
  debt_.store(std::min(debt_.load() + cost, std::numeric_limits<float>::max()));
  refetched_.Bump(share);
  lately_refetched_.Bump(share);
  if (lately_refetched_.load() > kShareByChance) {
    lately_refetched_.store(0);
    idle_since_.store(lru_since_.load());
  }
  Scale(1);
}

void Regret::OnArrivals(uint32_t tick, float share) {
  lru_since_.store(lru_age_.Store(tick, share));
  if (debt_.load() != 0 || penalty() != 0)
    Scale(1 - (kFadePerBudget * std::min(share, kMostFadingShare)));
}

void Regret::OnGain(float cost) {
  const float repaid = std::max(cost / debt_.load(), 1 / kGainsInDebt);
  Scale(repaid < 1 ? 1 - repaid : 0);
}

void Regret::Scale(float factor) {
  if (refetched_.load() * factor < kLeastRefetched) factor = 0;
  const float refetched = refetched_.load() * factor;
  refetched_.store(refetched);
  lately_refetched_.store(std::min(lately_refetched_.load() * factor, refetched));
  const float debt = debt_.load() * factor;
  debt_.store(debt);
  gain_odds_.store(debt != 0 ? kGainsInDebt / debt : 0);
  const float excess = std::max(refetched - kShareByChance, 0.0F);
  const float doublings = excess * (kDoublingsPerBudget + (excess * kDoublingsPerSquare));
  penalty_.store(static_cast<int32_t>(std::min(doublings, kMostDoublings) * kLogUnit));
}

}  // namespace pannier::adaptive
