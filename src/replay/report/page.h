#ifndef PANNIER_REPLAY_REPORT_PAGE_H_
#define PANNIER_REPLAY_REPORT_PAGE_H_

#include <span>
#include <string>

#include "replay/advice/advisor.h"

namespace pannier {

// The report as one HTML document, which has no script and loads nothing. The trace has a request.
std::string ReportPage(std::span<const std::string> files, const Study& study, const Shape& shape,
                       const Advice& advice);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_PAGE_H_
