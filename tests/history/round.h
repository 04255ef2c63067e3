#ifndef PANNIER_TESTS_HISTORY_ROUND_H_
#define PANNIER_TESTS_HISTORY_ROUND_H_

#include <array>
#include <cstdint>
#include <string>

#include "history/scene.h"

namespace pannier::history {

enum class Shape {
  kHotKeys,    // All threads meet on a few keys.
  kCrowded,    // Nearly every put evicts.
  kColliding,  // Many keys have the same hash.
  kLarge,      // The index grows and splits.
  kSparse,     // The cache moves entries to empty its slabs.
};

inline constexpr std::array kShapes = {Shape::kHotKeys, Shape::kCrowded, Shape::kColliding,
                                       Shape::kLarge, Shape::kSparse};

// `policy` is the settings that choose it. The seed decides the others.
Plan PlanFor(Shape shape, const std::string& policy, uint64_t seed, uint64_t calls);

// Opens a cache, runs the clients, checks all that they saw, and adds what they did to `counts`.
void PlayRound(const Plan& plan, Counts& counts);

}  // namespace pannier::history

#endif  // PANNIER_TESTS_HISTORY_ROUND_H_
