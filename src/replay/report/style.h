#ifndef PANNIER_REPLAY_REPORT_STYLE_H_
#define PANNIER_REPLAY_REPORT_STYLE_H_

#include <cstddef>
#include <string>

namespace pannier {

// The page's style sheet, for light and dark. It gives the classes s0, s1 and so on a colour each,
// and lets the legend hide and highlight them without a script.
std::string StyleSheet(size_t curves);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_STYLE_H_
