#ifndef PANNIER_CLI_LOAD_FLAGS_H_
#define PANNIER_CLI_LOAD_FLAGS_H_

#include <string>
#include <vector>

#include "cli/command.h"
#include "replay/synthetic_load.h"

namespace pannier {

// The flags that describe a synthetic load. They point into `spec`; their defaults are web-like.
std::vector<Flag> LoadFlags(LoadSpec& spec);

// Explains the values that they take.
std::string LoadHelp();

}  // namespace pannier

#endif  // PANNIER_CLI_LOAD_FLAGS_H_
