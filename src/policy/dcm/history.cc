#include "policy/dcm/history.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

namespace pannier::dcm {
namespace {

// The table grows until it meets either of these. It shrinks from twice that size, so that the
// passing of one large entry does not wipe it.
constexpr uint64_t kGhostsPerEntry = 4;
constexpr uint64_t kResidentBytesPerByte = 20;
// Half a page, for a shard with few entries.
constexpr size_t kLeastBuckets = 8;
// Enough that the table keeps up when all entries leave.
constexpr size_t kMostSteps = 4;

uint32_t PrintOf(uint64_t hash) { return std::max(static_cast<uint32_t>(hash), 1U); }

// A size is kept as a floating-point number with this many bits after the leading one.
constexpr int kSizePrecision = 4;

uint32_t EncodeSize(uint64_t size) {
  const int shift = std::max(static_cast<int>(std::bit_width(size)) - 1 - kSizePrecision, 0);
  return static_cast<uint32_t>((shift << kSizePrecision) + (size >> shift));
}

uint64_t DecodeSize(uint32_t code) {
  const uint32_t shift = std::max(code >> kSizePrecision, 1U) - 1;
  return uint64_t{code - (shift << kSizePrecision)} << shift;
}

void CountHit(GroupHits& hits, Span span, double cost, Residents residents) {
  if (span.length == 0) return;
  const auto whole = static_cast<double>(std::max<uint64_t>(residents.bytes, 1));
  hits.Count(static_cast<double>(span.ahead) / whole,
             static_cast<double>(span.ahead + span.length) / whole, cost);
}

}  // namespace

size_t History::BucketsFor(Residents residents) {
  return std::max<size_t>(kLeastBuckets,
                          std::min(residents.entries * kGhostsPerEntry / kWays,
                                   residents.bytes / (kResidentBytesPerByte * sizeof(Bucket))));
}

Footprint History::footprint(Residents residents) const {
  return buckets_.footprint(buckets_.size() < BucketsFor(residents) ? kMostSteps : 0);
}

void History::Expand(Residents residents, Wear wear) {
  const size_t goal = std::min(BucketsFor(residents), buckets_.size() + kMostSteps);
  while (buckets_.size() < goal && buckets_.footprint().wanted == 0) AddBucket(wear);
}

void History::Shrink(Residents residents, Wear wear) {
  const size_t most = 2 * BucketsFor(residents);
  for (size_t step = 0; step < kMostSteps && buckets_.size() > most; ++step) RemoveBucket(wear);
}

void History::Remember(uint64_t hash, Node& node, bool evicted, Wear wear) {
  if (buckets_.empty()) return;
  Ghost ghost = {.print = PrintOf(hash),
                 .one_at = node.wear + static_cast<ShortWear>(std::log2(node.count) * kHalfLife)};
  if (evicted) {
    ghost.lru_band = node.recent() ? epoch() : node.left_epoch;
    ghost.lfu_band = GhostLfu::BandOf(PopularityArea::RankOf(node, wear));
    ghost.size_code = EncodeSize(std::max<uint64_t>(Record::Of(node).size(), 1));
    lru_.Add(ghost.lru_band, DecodeSize(ghost.size_code));
    lfu_.Add(ghost.lfu_band, DecodeSize(ghost.size_code));
  }
  Place(ghost, wear);
}

double History::Recall(uint64_t hash, double cost, Residents residents, Wear wear) {
  if (buckets_.empty()) return 0;
  const uint32_t print = PrintOf(hash);
  for (Ghost& ghost : BucketOf(print)) {
    if (ghost.print != print) continue;
    if (ghost.size_code != 0) {
      CountHit(lru_hits_, lru_.SpanOf(ghost.lru_band), cost, residents);
      CountHit(lfu_hits_, lfu_.SpanOf(ghost.lfu_band), cost, residents);
    }
    const double count = Fade(Since(ghost.one_at, wear));
    Forget(ghost);
    // More than any count means a ghost so old that its time has wrapped.
    return count > kMostCount ? 0 : count;
  }
  return 0;
}

double History::EndEpoch() {
  const double recency = lru_hits_.Marginal();
  const double popularity = lfu_hits_.Marginal();
  lru_hits_.Scale(kHitsKept);
  lfu_hits_.Scale(kHitsKept);
  lru_.BeginEpoch();
  return recency == popularity ? 0 : (recency - popularity) / (recency + popularity);
}

History::Bucket& History::BucketOf(uint32_t print) const {
  const size_t round = std::bit_ceil(buckets_.size());
  const size_t at = print & (round - 1);
  return buckets_[at < buckets_.size() ? at : at - round / 2];
}

void History::Place(const Ghost& ghost, Wear wear) {
  Bucket& bucket = BucketOf(ghost.print);
  Ghost& way = *std::ranges::max_element(bucket, {}, [wear](const Ghost& other) {
    return other.print == 0 ? INT32_MAX : Since(other.one_at, wear);
  });
  Forget(way);
  way = ghost;
}

void History::Forget(Ghost& ghost) {
  lru_.Remove(ghost.lru_band, DecodeSize(ghost.size_code));
  lfu_.Remove(ghost.lfu_band, DecodeSize(ghost.size_code));
  ghost = {};
}

void History::AddBucket(Wear wear) {
  const size_t added = buckets_.size();
  buckets_.PushBack({});
  for (const Ghost& ghost : std::exchange(buckets_[added - std::bit_floor(added)], {})) {
    if (ghost.print != 0) Place(ghost, wear);
  }
}

void History::RemoveBucket(Wear wear) {
  const Bucket last = buckets_[buckets_.size() - 1];
  buckets_.PopBack();
  for (const Ghost& ghost : last) {
    if (ghost.print != 0) Place(ghost, wear);
  }
}

}  // namespace pannier::dcm
