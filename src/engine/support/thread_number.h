#ifndef PANNIER_ENGINE_SUPPORT_THREAD_NUMBER_H_
#define PANNIER_ENGINE_SUPPORT_THREAD_NUMBER_H_

#include <cstdint>

namespace pannier {

// Each thread that uses a cache gets a small number, the lowest free one, which passes to a later
// thread when it ends. Whatever the earlier thread did happens before what the later one does.

inline constexpr uint32_t kThreadNumbers = 4096;
inline constexpr uint32_t kNoThreadNumber = 0;

// kNoThreadNumber until the thread claims a number, and again once the thread is ending.
extern constinit thread_local uint32_t this_thread_number;

// For the start of a hot path, which is compiled to use TLS descriptors. Before 2.40, glibc may not
// keep vector registers when it resolves one, so this keeps loads from moving ahead of it.
inline uint32_t ThisThreadNumber() {
  uint32_t number = this_thread_number;
  asm volatile("" : "+r"(number) : : "memory");
  return number;
}

// Returns this thread's number, claiming one if need be. Returns kNoThreadNumber if all are taken,
// memory has run out or the thread is ending.
uint32_t ClaimThreadNumber();

// For the child of a fork, where no other thread lives on.
void FreeOtherThreadsNumbers();

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_THREAD_NUMBER_H_
