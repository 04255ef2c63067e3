#include "policy/adaptive/clock.h"

#include <algorithm>
#include <cmath>

namespace pannier::adaptive {
namespace {

// Bytes move the clock too. Otherwise a few large keys would take for ever to age many small ones.
constexpr float kByteShare = 0.125F;
// But no one value makes all the others old.
constexpr float kMaxTicksForSize = 1.0F;
// The pace follows the entry count over this many turnovers, so that one large value does not
// bend time.
constexpr float kPaceTurnovers = 4.0F;

// A shard's batch ends at either limit. The ticks are for all shards together: they tend to fill
// their batches at about the same time, and the clock would leap.
constexpr float kBatchTicks = 1.0F;
constexpr uint32_t kBatchArrivals = 256;
// Bytes that leave are reported without waiting for an arrival, at this part of a shard's.
constexpr uint64_t kBatchesInShard = 16;

constexpr int kFractionBits = 32;
constexpr auto kWholeTick = static_cast<float>(uint64_t{1} << kFractionBits);

}  // namespace

Clock::Clock(uint64_t capacity, size_t shards)
    : shards_(shards), batch_ticks_(kBatchTicks / static_cast<float>(shards)) {
  Resize(capacity);
}

void Clock::Resize(uint64_t capacity) {
  capacity_.store(capacity);
  ticks_per_byte_.store(kByteShare * kTicksPerTurnover /
                        std::max(static_cast<float>(capacity), 1.0F));
  batch_bytes_.store(static_cast<int64_t>(capacity / shards_ / kBatchesInShard));
}

float Clock::Arrive(uint64_t size, Progress& progress) {
  const float ticks = ticks_per_key_.load() +
                      std::min(static_cast<float>(size) * ticks_per_byte_.load(), kMaxTicksForSize);
  progress.ticks += ticks;
  if (++progress.arrivals >= kBatchArrivals || progress.ticks >= batch_ticks_) {
    Publish(progress);
    progress = {};
  }
  return ticks;
}

void Clock::Publish(const Progress& progress) {
  const auto step = static_cast<uint64_t>(progress.ticks * kWholeTick);
  const uint64_t before = time_.Add(step);
  const auto ticks =
      static_cast<uint32_t>(((before + step) >> kFractionBits) - (before >> kFractionBits));
  const uint64_t arrivals = arrivals_.Add(progress.arrivals) + progress.arrivals;
  const int64_t entries = total_entries_.Add(progress.entries) + progress.entries;
  const int64_t bytes = total_bytes_.Add(progress.bytes) + progress.bytes;

  // Early estimates are poor and may make ticks very long, so growth also renews them.
  const auto recent = static_cast<float>(arrivals - arrivals_at_resize_.load());
  constexpr float kGrowthStep = 0.125F;
  if (ticks == 0 && recent < kGrowthStep * entries_.load()) return;
  arrivals_at_resize_.store(arrivals);

  const float held = std::max(static_cast<float>(entries), 1.0F);
  const float mean_size = std::max(static_cast<float>(bytes) / held, 1.0F);
  const float room = std::max(held, static_cast<float>(capacity()) / mean_size);
  const float pull = std::max(2 * recent / static_cast<float>(arrivals),
                              static_cast<float>(ticks) / (kPaceTurnovers * kTicksPerTurnover));
  const float smooth = std::lerp(room_.load(), room, std::min(pull, 1.0F));
  entries_.store(held);
  room_.store(std::max(smooth, 1.0F));
  ticks_per_key_.store((1 - kByteShare) * kTicksPerTurnover / std::max(smooth, 1.0F));
  tick_.Add(ticks);
  least_settled_.Add(History::Of({}, ticks).bits);
}

}  // namespace pannier::adaptive
