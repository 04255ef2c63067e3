#include "format/moment.h"

#include <array>
#include <chrono>
#include <string>
#include <system_error>

#include "base/file.h"
#include "base/hash.h"

namespace pannier {
namespace {

// Empty where the system has no such file.
std::string KernelText(const std::string& path) {
  try {
    std::array<char, 256> text;
    return {text.data(), File::OpenToRead(path).ReadAt(0, text)};
  } catch (const std::system_error&) {
    return "";
  }
}

uint64_t SystemTimeBase() {
  std::string name = KernelText("/proc/sys/kernel/random/boot_id");
  if (name.empty()) return 0;
  // A container may have its monotonic clock shifted.
  name += KernelText("/proc/self/timens_offsets");
  return XXH3_64bits(name.data(), name.size());
}

}  // namespace

Moment Moment::Now() {
  const auto wall = std::chrono::system_clock::now().time_since_epoch();
  return {.wall_ms = std::chrono::floor<std::chrono::milliseconds>(wall).count(),
          .monotonic = Clock(/*manual=*/false).Now(),
          .time_base = SystemTimeBase()};
}

}  // namespace pannier
