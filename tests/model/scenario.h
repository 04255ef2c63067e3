// All that a seed decides: a cache's settings, and the keys, values and options of its calls.
#ifndef PANNIER_TESTS_MODEL_SCENARIO_H_
#define PANNIER_TESTS_MODEL_SCENARIO_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "base/random.h"
#include "pannier/options.h"
#include "pannier/put.h"

namespace pannier::model {

class Dice : public Random {
 public:
  using Random::Random;

  bool OneIn(uint64_t chances) { return Below(chances) == 0; }

  template <typename T>
  T Pick(std::initializer_list<T> choices) {
    return choices.begin()[Below(choices.size())];
  }
};

// One cache, from its opening to its closing.
class Scenario {
 public:
  Scenario(std::string_view policy, Dice& dice);

  // The same in every scenario. No two numbers have the same key.
  static std::string KeyOf(uint64_t number);

  std::string Key();
  std::string Tag();
  uint64_t Size();
  // Of up to `size` bytes, which last as long as the program.
  std::string_view Bytes(uint64_t size);
  // Without conditions. Some are bad.
  PutOptions Choices();

  // The budget may be too small to open with.
  Options options;
  // What the sizes are meant for. A cache that is opened larger is lowered to about this.
  uint64_t budget = 0;
  uint64_t keys = 0;
  uint64_t hash_mask = ~uint64_t{0};
  // Whether the policy may refuse and evict although the budget has room.
  bool own_rules = false;
  // Whether only the keys of the latest working set are cached.
  bool members_only = false;

 private:
  std::string PolicySettings(std::string_view policy);

  Dice& dice_;
  uint64_t usual_size_ = 0;
  bool extreme_costs_ = false;
  // One put in this many has a lifetime, and likewise tags.
  uint64_t lifetime_odds_ = 0;
  uint64_t tag_odds_ = 0;
};

}  // namespace pannier::model

#endif  // PANNIER_TESTS_MODEL_SCENARIO_H_
