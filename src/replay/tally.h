#ifndef PANNIER_REPLAY_TALLY_H_
#define PANNIER_REPLAY_TALLY_H_

#include <array>
#include <cstdint>

#include "pannier/options.h"

namespace pannier {

inline constexpr std::array kObjectives = {Objective::kHits, Objective::kBytes, Objective::kCost};

// A share from 0 to 1 for each objective.
struct Ratios {
  double& operator[](Objective objective) { return shares[static_cast<size_t>(objective)]; }
  double operator[](Objective objective) const { return shares[static_cast<size_t>(objective)]; }

  std::array<double, kObjectives.size()> shares = {};
};

// What a run asked for, and how much of it the cache had. A ratio of nothing is 0.
struct Tally {
  void Count(bool hit, uint64_t size, double miss_cost) {
    ++requests;
    bytes += static_cast<double>(size);
    cost += miss_cost;
    if (!hit) return;
    ++hits;
    hit_bytes += static_cast<double>(size);
    cost_saved += miss_cost;
  }

  Tally& operator+=(const Tally& other) {
    requests += other.requests;
    hits += other.hits;
    bytes += other.bytes;
    hit_bytes += other.hit_bytes;
    cost += other.cost;
    cost_saved += other.cost_saved;
    return *this;
  }

  bool operator==(const Tally&) const = default;

  double hit_ratio() const {
    return requests == 0 ? 0 : static_cast<double>(hits) / static_cast<double>(requests);
  }
  double byte_hit_ratio() const { return bytes == 0 ? 0 : hit_bytes / bytes; }
  double cost_saved_ratio() const { return cost == 0 ? 0 : cost_saved / cost; }
  Ratios ratios() const { return {{hit_ratio(), byte_hit_ratio(), cost_saved_ratio()}}; }

  uint64_t requests = 0;
  uint64_t hits = 0;
  double bytes = 0;  // Not a whole number, since sizes of 64 bits would overflow one.
  double hit_bytes = 0;
  double cost = 0;
  double cost_saved = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_TALLY_H_
