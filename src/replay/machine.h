#ifndef PANNIER_REPLAY_MACHINE_H_
#define PANNIER_REPLAY_MACHINE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>

namespace pannier {

// The cores that this process may run on.
size_t CoreCount();

// Calls `job` with each number below `jobs`, on up to `threads` threads. Once a job throws no more
// are started, and the exception of the lowest-numbered job that failed is thrown.
void RunInParallel(size_t jobs, size_t threads, const std::function<void(size_t)>& job);

// The bytes that this process could still take, going by the system and by its container's limit.
uint64_t AvailableMemory();

// Throws std::runtime_error, saying that `what` needs too much, unless `bytes` are available.
void RequireMemory(double bytes, std::string_view what);

// This process's resident bytes, without those of mapped files.
uint64_t ResidentMemory();

// Hands the allocator's free pages back, so that reusing them shows as growth.
void ReleaseFreeMemory();

}  // namespace pannier

#endif  // PANNIER_REPLAY_MACHINE_H_
