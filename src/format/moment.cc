#include "format/moment.h"

#include <chrono>
#include <string>

#include "base/file.h"
#include "base/hash.h"
#include "base/relaxed.h"

namespace pannier {
namespace {

uint64_t SystemTimeBase() {
  std::string name = KernelText("/proc/sys/kernel/random/boot_id");
  if (name.empty()) return 0;
  // A container may have its monotonic clock shifted.
  name += KernelText("/proc/self/timens_offsets");
  return XXH3_64bits(name.data(), name.size());
}

}  // namespace

Moment Moment::Now() {
  // Not a guarded static, on which the child of a fork might wait for ever.
  static constinit Relaxed<uint64_t> time_base;
  if (time_base.load() == 0) time_base.store(SystemTimeBase());
  const Nanos uptime = Clock(/*manual=*/false).Now();
  const auto wall = std::chrono::system_clock::now().time_since_epoch();
  return {.wall_ms = std::chrono::floor<std::chrono::milliseconds>(wall).count(),
          .monotonic = uptime,
          .time_base = time_base.load()};
}

Moment MomentOf(const Clock& clock) {
  constexpr uint64_t kManualTimeBase = 1;
  const Moment now = Moment::Now();
  return clock.manual() ? Moment{now.wall_ms, clock.Now(), kManualTimeBase} : now;
}

Nanos TimeBetween(const Moment& then, const Moment& now) {
  // A manual clock that is still behind has simply not been moved on.
  if (then.time_base != 0 && then.time_base == now.time_base) {
    return now.monotonic > then.monotonic ? now.monotonic - then.monotonic : 0;
  }
  if (now.wall_ms < then.wall_ms) return kNever;
  const uint64_t span = static_cast<uint64_t>(now.wall_ms) - static_cast<uint64_t>(then.wall_ms);
  return span <= kNever / kMillisecond ? span * kMillisecond : kNever;
}

}  // namespace pannier
