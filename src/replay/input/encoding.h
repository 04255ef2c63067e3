#ifndef PANNIER_REPLAY_INPUT_ENCODING_H_
#define PANNIER_REPLAY_INPUT_ENCODING_H_

#include <memory>
#include <string>

#include "replay/input/byte_source.h"

namespace pannier {

// Turns UTF-16 and UTF-32, known by a byte-order mark or by their zero bytes, into UTF-8, and other
// text from `encoding` if that is not empty. Any other source is returned as it is: keys are
// compared byte for byte, so a code page need not be known.
std::unique_ptr<ByteSource> DecodeText(std::unique_ptr<ByteSource> source,
                                       const std::string& encoding);

// Throws std::invalid_argument unless the system knows it.
void CheckEncoding(const std::string& encoding);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_ENCODING_H_
