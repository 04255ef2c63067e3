#ifndef PANNIER_ENGINE_OBSERVER_H_
#define PANNIER_ENGINE_OBSERVER_H_

#include <cstdint>
#include <utility>

#include "base/relaxed.h"
#include "pannier/hook.h"

namespace pannier {

// Where a cache's events go.
class Observer {
 public:
  explicit Observer(Hook hook) : hook_(std::move(hook)), kinds_(hook_.call ? hook_.kinds : 0) {}

  // Whether anybody wants to be told of any of these kinds.
  bool wants(uint32_t kinds) const { return (kinds_.load() & kinds) != 0; }

  // No lock may be held.
  void Tell(const Event& event) const {
    if (wants(event.kind)) hook_.call(event);
  }

  // Nobody is told of anything from now on.
  void Silence() { kinds_.store(0); }

 private:
  const Hook hook_;
  Relaxed<uint32_t> kinds_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OBSERVER_H_
