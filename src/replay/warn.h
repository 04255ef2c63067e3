#ifndef PANNIER_REPLAY_WARN_H_
#define PANNIER_REPLAY_WARN_H_

#include <functional>
#include <string>

namespace pannier {

// Is told of what was read but perhaps not as the user meant.
using Warn = std::function<void(const std::string& message)>;

}  // namespace pannier

#endif  // PANNIER_REPLAY_WARN_H_
