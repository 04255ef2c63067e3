#ifndef PANNIER_ENGINE_ENGINE_H_
#define PANNIER_ENGINE_ENGINE_H_

#include <cstdint>
#include <memory>

#include "engine/fleet/fleet.h"
#include "engine/ops/core.h"
#include "pannier/cache.h"

namespace pannier {

// What a Cache points to: its parts, and how they are opened and closed.
class Engine final : public Core {
 public:
  // Only the bits of `hash_mask` survive in a key's hash, so that tests can force collisions.
  static Cache Open(const Options& options, Hook hook = {}, uint64_t hash_mask = ~uint64_t{0});
  static Engine& Of(const Cache& cache) { return *cache.engine_; }

  void Close() noexcept;

  // Throws as Cache::StartTrace does.
  void StartTrace(const TraceOptions& trace);

  std::unique_ptr<Fleet> fleet;  // Null without the setting.

 private:
  Engine(Foundation foundation, Hook hook, uint64_t hash_mask);
  ~Engine() override;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENGINE_H_
