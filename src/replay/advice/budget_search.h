#ifndef PANNIER_REPLAY_ADVICE_BUDGET_SEARCH_H_
#define PANNIER_REPLAY_ADVICE_BUDGET_SEARCH_H_

#include <cstdint>
#include <functional>
#include <optional>

namespace pannier {

// The least budget from `least` to `most` that `suffices`, among those two and round sizes at most
// 2.5% apart. It takes more memory to be no worse, which policies obey only roughly: what holds is
// that the answer suffices, and the size below it does not. The last budget that was found to
// suffice is the answer. A good guess saves trials.
std::optional<uint64_t> LeastBudget(uint64_t least, uint64_t most, std::optional<uint64_t> guess,
                                    const std::function<bool(uint64_t)>& suffices);

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_BUDGET_SEARCH_H_
