#include "policy/adaptive/clock.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace pannier::adaptive {
namespace {

// The pace follows the entry count over this many turnovers, so that one large value does not
// bend time.
constexpr float kPaceTurnovers = 4.0F;

// For all writers together: they tend to fill their batches at about the same time, and the clock
// would leap.
constexpr float kBatchTicks = 1.0F;
// All writers together leave up to this part of the capacity unreported.
constexpr uint64_t kBatchesInCapacity = 16;

// The hits that end a first tick. Threads count them in a few batches.
constexpr float kHitsPerEntry = 0.25F;
constexpr float kLeastHits = 16;
constexpr uint64_t kHitBatchesInTick = 4;
// Each tick that hits end doubles their number, and two that arrivals end halve it. After eight
// doublings, hits end no more.
constexpr uint32_t kBackoffPerDoubling = 2;
constexpr uint32_t kMostBackoff = 8 * kBackoffPerDoubling;

constexpr int kFractionBits = 32;
constexpr auto kWholeTick = static_cast<float>(uint64_t{1} << kFractionBits);

}  // namespace

Clock::Clock(uint64_t capacity, size_t writers)
    : writers_(writers), batch_ticks_(kBatchTicks / static_cast<float>(writers)) {
  Resize(capacity);
  SetBackoff(0);
}

void Clock::Resize(uint64_t capacity) {
  capacity_.store(capacity);
  share_of_byte_.store(1 / std::max(static_cast<float>(capacity), 1.0F));
  batch_bytes_.store(static_cast<int64_t>(capacity / writers_ / kBatchesInCapacity));
}

void Clock::ReportContents(Unreported& unreported) {
  total_entries_.Add(std::exchange(unreported.entries, 0));
  total_bytes_.Add(std::exchange(unreported.bytes, 0));
}

uint64_t Clock::HitsInTick() const {
  return static_cast<uint64_t>(std::max(kHitsPerEntry * entries(), kLeastHits))
         << (backoff_.load() / kBackoffPerDoubling);
}

void Clock::SetBackoff(uint32_t backoff) {
  backoff_.store(backoff);
  const uint64_t batch = std::bit_floor(HitsInTick() / kHitBatchesInTick);
  hit_batch_mask_.store(backoff < kMostBackoff ? batch - 1 : UINT64_MAX);
}

void Clock::OnHit() {
  const uint64_t batch = hit_batch_mask_.load() + 1;
  const uint64_t hits = hits_.Add(batch) + batch;
  if (hits < HitsInTick() || !hits_.Replace(hits, 0)) return;
  SetBackoff(std::min(backoff_.load() + kBackoffPerDoubling, kMostBackoff));
  tick_.Add(1);
}

void Clock::Advance(Unreported& unreported) {
  const auto step = static_cast<uint64_t>(unreported.ticks * kWholeTick);
  const uint64_t before = time_.Add(step);
  const auto ticks =
      static_cast<uint32_t>(((before + step) >> kFractionBits) - (before >> kFractionBits));
  const uint64_t arrivals = arrivals_.Add(unreported.arrivals) + unreported.arrivals;
  ReportContents(unreported);
  unreported = {};

  // Early estimates are poor and may make ticks very long, so growth also renews them.
  const auto recent = static_cast<float>(arrivals - std::min(arrivals_at_resize_.load(), arrivals));
  constexpr float kGrowthStep = 0.125F;
  if (ticks == 0 && recent < kGrowthStep * entries_.load()) return;
  arrivals_at_resize_.store(arrivals);

  const float held = std::max(static_cast<float>(total_entries_.load()), 1.0F);
  const float mean_size = std::max(static_cast<float>(total_bytes_.load()) / held, 1.0F);
  const float room = std::max(held, static_cast<float>(capacity()) / mean_size);
  const float pull = std::max(2 * recent / static_cast<float>(arrivals),
                              static_cast<float>(ticks) / (kPaceTurnovers * kTicksPerTurnover));
  const float smooth = std::max(std::lerp(room_.load(), room, std::min(pull, 1.0F)), 1.0F);
  entries_.store(held);
  share_of_entry_.store(1 / held);
  mean_size_.store(mean_size);
  room_.store(smooth);
  ticks_per_key_.store((1 - kByteShare) * kTicksPerTurnover / smooth);
  const uint32_t backoff = backoff_.load();
  SetBackoff(backoff - std::min(backoff, ticks));
  if (ticks == 0) return;
  hits_.store(0);
  tick_.Add(ticks);
}

}  // namespace pannier::adaptive
