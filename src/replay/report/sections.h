// The parts of the page that have charts, as markup.
#ifndef PANNIER_REPLAY_REPORT_SECTIONS_H_
#define PANNIER_REPLAY_REPORT_SECTIONS_H_

#include <string>

#include "replay/advice/advisor.h"

namespace pannier {

// Each ratio against the budget, and the hit ratio over time.
std::string PolicySection(const Study& study, const Shape& shape, const Advice& advice);

// Sizes, popularity, one-timers and reuse distance.
std::string WorkloadSection(const Trace& trace, const Shape& shape);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_SECTIONS_H_
