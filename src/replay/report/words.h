// Figures and findings in words, for the terminal and the page alike.
#ifndef PANNIER_REPLAY_REPORT_WORDS_H_
#define PANNIER_REPLAY_REPORT_WORDS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "pannier/options.h"

namespace pannier {

struct Advice;
class Study;
enum class Fidelity;

// "1.5 KiB" and "64.0 MiB", or with `brief` "64 MiB".
std::string RoundedSize(double bytes, bool brief = false);
std::string BriefSize(uint64_t bytes);
std::string Percent(double share, int decimals = 1);
// "1,234,567".
std::string Grouped(uint64_t number);

// "hit ratio", "byte hit ratio" or "cost saved".
std::string RatioName(Objective objective);
// What a budget pays for, to follow a comma.
std::string FidelityWords(Fidelity fidelity);

// What is recommended and why, or why nothing is: a sentence each. None has a user's own text.
std::vector<std::string> Findings(const Study& study, const Advice& advice);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_WORDS_H_
