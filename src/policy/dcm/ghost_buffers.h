// The ghost LRU and ghost LFU buffers. They carry the two areas' orders on past the edge of the
// cache, and count the hits that each area would have had with more room.
//
// A ghost's position is the bytes of the ghosts ahead of it. That takes no links: ghosts that are
// close in the order form a band, a buffer keeps each band's bytes, and a ghost knows its bands.
#ifndef PANNIER_POLICY_DCM_GHOST_BUFFERS_H_
#define PANNIER_POLICY_DCM_GHOST_BUFFERS_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace pannier::dcm {

// The hits in one ghost buffer, each counted at its cost, by groups of positions.
class GroupHits {
 public:
  // The groups reach half a cache beyond the edge; hits further out say little about the margin.
  static constexpr size_t kGroups = 8;
  // A group is this part of the bytes that the cache holds.
  static constexpr double kGroupShare = 1.0 / 16;

  // A hit somewhere from `first` to `last`, in shares of the cache. Each group gets its part.
  void Count(double first, double last, double cost) {
    first /= kGroupShare;
    last /= kGroupShare;
    for (size_t group = 0; group < kGroups; ++group) {
      const auto start = static_cast<double>(group);
      const double overlap = std::min(last, start + 1) - std::max(first, start);
      if (overlap > 0) hits_[group] += cost * overlap / (last - first);
    }
  }

  // The hits for each group that more room would bring. It looks past a poor group to good ones
  // behind it, such as a loop a little larger than the area.
  double Marginal() const {
    double sum = 0;
    double best = 0;
    for (size_t group = 0; group < kGroups; ++group) {
      sum += hits_[group];
      best = std::max(best, sum / static_cast<double>(group + 1));
    }
    return best;
  }

  void Scale(double factor) {
    for (double& hits : hits_) hits *= factor;
  }

 private:
  std::array<double, kGroups> hits_ = {};
};

// Where a ghost's band lies in a buffer, in bytes from the front.
struct Span {
  uint64_t ahead = 0;
  uint64_t length = 0;  // Zero for a ghost that is not in the buffer.
};

// Ghosts by when they left the recency area, the latest first. A band is an epoch.
class GhostLru {
 public:
  static constexpr size_t kBands = 32;

  uint16_t epoch() const { return epoch_; }

  // The last band drops off the end.
  void BeginEpoch() { bytes_[++epoch_ % kBands] = 0; }

  void Add(uint16_t epoch, uint64_t size) {
    if (Depth(epoch) < kBands) bytes_[epoch % kBands] += size;
  }

  // A ghost so old that its epoch has come round again takes no more than there is.
  void Remove(uint16_t epoch, uint64_t size) {
    if (Depth(epoch) < kBands) bytes_[epoch % kBands] -= std::min(size, bytes_[epoch % kBands]);
  }

  Span SpanOf(uint16_t epoch) const {
    if (Depth(epoch) >= kBands) return {};
    Span span = {.length = bytes_[epoch % kBands]};
    for (size_t i = 1; i <= Depth(epoch); ++i) span.ahead += bytes_[(epoch + i) % kBands];
    return span;
  }

 private:
  size_t Depth(uint16_t epoch) const { return static_cast<uint16_t>(epoch_ - epoch); }

  std::array<uint64_t, kBands> bytes_ = {};
  uint16_t epoch_ = 0;
};

// Ghosts by their rank in the popularity area, the highest first. Ranks climb without end, so the
// bands form a ring, and a quarter of it counts as ahead.
class GhostLfu {
 public:
  static constexpr int kBandBits = 6;
  static constexpr size_t kBands = size_t{1} << kBandBits;
  static constexpr double kBandsPerDoubling = 2;

  static uint32_t BandOf(double rank) {
    return static_cast<uint32_t>(static_cast<int64_t>(std::floor(rank * kBandsPerDoubling))) %
           kBands;
  }

  void Add(uint32_t band, uint64_t size) { bytes_[band] += size; }
  void Remove(uint32_t band, uint64_t size) { bytes_[band] -= size; }

  Span SpanOf(uint32_t band) const {
    Span span = {.length = bytes_[band]};
    for (size_t i = 1; i <= kBands / 4; ++i) span.ahead += bytes_[(band + i) % kBands];
    return span;
  }

 private:
  std::array<uint64_t, kBands> bytes_ = {};
};

}  // namespace pannier::dcm

#endif  // PANNIER_POLICY_DCM_GHOST_BUFFERS_H_
