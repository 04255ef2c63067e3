#ifndef PANNIER_REPLAY_INPUT_LOG_FORMAT_H_
#define PANNIER_REPLAY_INPUT_LOG_FORMAT_H_

#include <span>
#include <string_view>

#include "replay/input/fields.h"
#include "replay/input/line_pattern.h"

namespace pannier {

// The pattern of the lines that an nginx log_format or an Apache LogFormat gives: the string, or
// the whole directive as the configuration has it. `choices` give roles to nginx's variables and
// to the names in Apache's %{NAME}. Throws std::invalid_argument where the lines would name no
// object, or could not be taken apart.
LinePattern CompileLogFormat(std::string_view format, std::span<const ColumnChoice> choices);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_LOG_FORMAT_H_
