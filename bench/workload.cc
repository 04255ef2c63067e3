#include "bench/workload.h"

#include <algorithm>
#include <bit>

#include "base/random.h"
#include "replay/distribution.h"

namespace pannier::bench {
namespace {

constexpr uint64_t kSeed = 1;
constexpr double kSkew = 0.99;
constexpr size_t kChurnBytesPerBudgetByte = 10;

// A short stream would leave out most rare keys, and a policy could learn it by heart. The longest
// draws even the rarest of a million keys about once.
constexpr size_t kLongestStream = size_t{1} << 24;
constexpr size_t kRequestsPerKey = 256;

// Enough for every cache's overhead and uneven shards. Much more would only bloat the table that
// HyperClockCache sizes from its budget.
constexpr size_t kResidentBudgetPerKey = 256;

// A single hot key still gets a cache with shards and lanes.
constexpr size_t kLeastResidentBudget = 16 << 20;

size_t StreamSize(size_t keys) {
  return std::clamp(std::bit_ceil(keys * kRequestsPerKey), Workload::kBatchSize, kLongestStream);
}

}  // namespace

Sizing Sizing::ToHold(size_t keys) {
  return {keys, std::max(keys * kResidentBudgetPerKey, kLeastResidentBudget),
          kKeySize + kResidentValueSize};
}

Workload::Workload(uint32_t key_count) : keys_(key_count), stream_(StreamSize(key_count)) {
  Random random(kSeed);
  const Distribution sizes = Distribution::OfSizes(kChurnSizes);
  for (uint32_t rank = 0; rank < key_count; ++rank) {
    const auto size = static_cast<uint32_t>(sizes(random));
    keys_[rank] = {.noise = random(), .rank = rank, .churn_value_size = size};
    churn_bytes_ += kKeySize + size;
  }
  const Zipf zipf(key_count, kSkew);
  for (Request& request : stream_) request = keys_[zipf(random)];
  // Filled in order of rank, a cache would have its popular entries side by side in memory.
  std::shuffle(keys_.begin(), keys_.end(), random);
}

std::span<const Request> Workload::Batch(uint64_t number) const {
  return std::span(stream_).subspan(number * kBatchSize % stream_.size(), kBatchSize);
}

Sizing Workload::SizingFor(Load load) const {
  const size_t count = keys_.size();
  if (load != Load::kChurn) return Sizing::ToHold(count);
  return {count, churn_bytes_ / kChurnBytesPerBudgetByte, churn_bytes_ / count};
}

}  // namespace pannier::bench
