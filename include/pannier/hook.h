#ifndef PANNIER_HOOK_H_
#define PANNIER_HOOK_H_

#include <cstdint>
#include <functional>
#include <string_view>

#include "pannier/status.h"

namespace pannier {

struct Event {
  // Each is one bit, so that a set of kinds is their sum.
  enum Kind : uint32_t { kHit = 1, kMiss = 2, kPut = 4, kRefusal = 8, kRemoval = 16 };
  enum class Cause { kNone, kEvicted, kExpired, kReplaced, kErased };

  Kind kind = kHit;
  std::string_view key;  // Valid during the call.
  uint64_t size = 0;     // Of the value as it was put. With the cost, 0 for a miss.
  double cost = 0;
  Cause cause = Cause::kNone;   // For a removal.
  Status status = Status::kOk;  // For a refusal.
};

// Is told what a cache does, by the thread whose call did it and before that call returns. No lock
// is held, so it may call the cache, and several threads may be in it at once. It must not throw.
// Closing a cache makes no events. A thread of the cache's own tells it what a fleet's server does.
struct Hook {
  std::function<void(const Event&)> call = {};
  // The kinds of event to tell of. The others cost nothing.
  uint32_t kinds = Event::kHit | Event::kMiss | Event::kPut | Event::kRefusal | Event::kRemoval;
};

}  // namespace pannier

#endif  // PANNIER_HOOK_H_
