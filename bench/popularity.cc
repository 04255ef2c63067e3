#include "bench/popularity.h"

#include <cmath>
#include <numeric>

namespace pannier::bench {

Popularity::Popularity(uint32_t ranks, double skew) : columns_(ranks) {
  std::vector<double> weights(ranks);
  for (uint32_t rank = 0; rank < ranks; ++rank) weights[rank] = std::pow(rank + 1.0, -skew);
  const double column_weight = std::reduce(weights.begin(), weights.end()) / ranks;

  std::vector<uint32_t> light;
  std::vector<uint32_t> heavy;
  for (uint32_t rank = 0; rank < ranks; ++rank) {
    columns_[rank] = {.own_share = 0, .alias = rank};
    weights[rank] /= column_weight;
    (weights[rank] < 1 ? light : heavy).push_back(rank);
  }
  while (!light.empty() && !heavy.empty()) {
    const uint32_t rank = light.back();
    const uint32_t donor = heavy.back();
    light.pop_back();
    columns_[rank] = {.own_share = static_cast<uint32_t>(weights[rank] * 0x1p32), .alias = donor};
    weights[donor] -= 1 - weights[rank];
    if (weights[donor] < 1) {
      heavy.pop_back();
      light.push_back(donor);
    }
  }
}

}  // namespace pannier::bench
