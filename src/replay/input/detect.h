#ifndef PANNIER_REPLAY_INPUT_DETECT_H_
#define PANNIER_REPLAY_INPUT_DETECT_H_

#include <string>
#include <vector>

#include "replay/input/byte_source.h"
#include "replay/input/line_parser.h"
#include "replay/input/options.h"

namespace pannier {

// The first lines of a text, which stay in the source. Throws std::runtime_error, naming what it
// may be, where it is not text.
std::vector<std::string> PeekLines(ByteSource& source);

// Of lines that are not all blank. Throws std::runtime_error, showing the first, where it is none.
InputFormat DetectFormat(Head head, const InputOptions& options);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_DETECT_H_
