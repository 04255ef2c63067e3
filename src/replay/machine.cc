#include "replay/machine.h"

#include <absl/strings/str_format.h>
#include <malloc.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <fstream>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

// Null unless the process has jemalloc.
extern "C" [[gnu::weak]] int mallctl(  // NOLINT(readability-identifier-naming)
    const char* name, void* old_value, size_t* old_size, void* new_value, size_t new_size);

namespace pannier {
namespace {

// The number behind `label` in one of the kernel's files, or the first if there is no label.
std::optional<uint64_t> KernelFigure(const char* path, std::string_view label = {}) {
  std::ifstream file(path);
  for (std::string word; word != label && file >> word;) {
  }
  uint64_t figure = 0;
  return file >> figure ? std::optional(figure) : std::nullopt;
}

}  // namespace

size_t CoreCount() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
  return std::max(1U, std::thread::hardware_concurrency());
}

void RunInParallel(size_t jobs, size_t threads, const std::function<void(size_t)>& job) {
  std::vector<std::exception_ptr> errors(jobs);
  std::atomic<size_t> next = 0;
  const auto work = [&] {
    for (size_t i = next++; i < jobs; i = next++) {
      try {
        job(i);
      } catch (...) {
        errors[i] = std::current_exception();
        next = jobs;
      }
    }
  };
  {
    std::vector<std::jthread> others;
    while (others.size() + 1 < std::min(jobs, threads)) others.emplace_back(work);
    work();
  }
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

uint64_t AvailableMemory() {
  const std::optional<uint64_t> kib = KernelFigure("/proc/meminfo", "MemAvailable:");
  uint64_t available = kib ? *kib << 10 : UINT64_MAX;
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (const std::optional<uint64_t> limit = KernelFigure(path)) {
      available = std::min(available, *limit - std::min(*limit, ResidentMemory()));
    }
  }
  return available;
}

void RequireMemory(double bytes, std::string_view what) {
  constexpr double kMiB = 1 << 20;
  const auto available = static_cast<double>(AvailableMemory());
  if (bytes <= available) return;
  throw std::runtime_error(
      absl::StrFormat("%s needs about %.0f MiB of memory, and %.0f MiB are available",
                      std::string(what), bytes / kMiB, available / kMiB));
}

uint64_t ResidentMemory() {
  if (const auto kib = KernelFigure("/proc/self/status", "RssAnon:")) return *kib << 10;
  if (const auto kib = KernelFigure("/proc/self/status", "VmRSS:")) return *kib << 10;
  throw std::runtime_error("cannot read the resident memory from /proc/self/status");
}

void ReleaseFreeMemory() {
  if (mallctl != nullptr) {
    mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0);
    mallctl("arena.4096.purge", nullptr, nullptr, nullptr, 0);  // 4096 is MALLCTL_ARENAS_ALL.
  }
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace pannier
