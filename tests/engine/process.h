#ifndef PANNIER_TESTS_ENGINE_PROCESS_H_
#define PANNIER_TESTS_ENGINE_PROCESS_H_

#include <cstddef>
#include <filesystem>

namespace pannier {

inline size_t OpenDescriptors() {
  return std::ranges::distance(std::filesystem::directory_iterator("/proc/self/fd"));
}

// A thread is still counted for a moment after it has been joined.
inline size_t LiveThreads() {
  return std::ranges::distance(std::filesystem::directory_iterator("/proc/self/task"));
}

}  // namespace pannier

#endif  // PANNIER_TESTS_ENGINE_PROCESS_H_
