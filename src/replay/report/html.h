#ifndef PANNIER_REPLAY_REPORT_HTML_H_
#define PANNIER_REPLAY_REPORT_HTML_H_

#include <string>
#include <string_view>

namespace pannier {

// Any bytes, made fit to stand as text in an element or a quoted attribute. Those that are not
// UTF-8, control characters, and marks that change the direction of text are written as \xNN.
std::string HtmlText(std::string_view text);

// `tag` may have attributes behind its name. Both it and `content` are markup.
std::string Element(std::string_view tag, std::string_view content);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_HTML_H_
