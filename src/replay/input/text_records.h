#ifndef PANNIER_REPLAY_INPUT_TEXT_RECORDS_H_
#define PANNIER_REPLAY_INPUT_TEXT_RECORDS_H_

#include <memory>

#include "replay/input/byte_source.h"
#include "replay/input/options.h"
#include "replay/input/record.h"
#include "replay/warn.h"

namespace pannier {

// Reads text in the options' format, or else in the one that its first lines show. Throws
// std::runtime_error where they show none. The options and `warn` must outlive the reader.
std::unique_ptr<RecordReader> ReadText(std::unique_ptr<ByteSource> source,
                                       const InputOptions& options, const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_TEXT_RECORDS_H_
