#include "engine/support/thread_number.h"

#include <pthread.h>

#include <array>
#include <atomic>
#include <bit>
#include <optional>

#include "base/thread.h"

namespace pannier {
namespace {

constexpr uint32_t kWordBits = 64;

// One bit for each number that is taken, as kNoThreadNumber always is.
constinit std::array<std::atomic<uint64_t>, kThreadNumbers / kWordBits> taken = {1};

constinit thread_local bool ending = false;

void GiveBack(void* /*unused*/) {
  ending = true;
  if (this_thread_number == kNoThreadNumber) return;
  const uint64_t bit = uint64_t{1} << this_thread_number % kWordBits;
  taken[this_thread_number / kWordBits].fetch_and(~bit, std::memory_order_release);
  this_thread_number = kNoThreadNumber;
}

// A thread with a value under this key calls GiveBack as it ends. A thread_local's destructor would
// not do: it never runs if another key's destructor makes the thread's first call, and glibc ends
// the process where it has no memory to register one.
std::optional<pthread_key_t> EndOfThreadKey() {
  static const std::optional<pthread_key_t> kKey = []() -> std::optional<pthread_key_t> {
    KeepThisCodeLoaded();
    pthread_key_t key{};
    if (pthread_key_create(&key, GiveBack) != 0) return std::nullopt;
    return key;
  }();
  return kKey;
}

// As the library loads, so that no thread or forked child ever waits for the loader's lock here.
[[maybe_unused]] const bool kKeyMadeEarly = EndOfThreadKey().has_value();

uint32_t TakeLowestFree() {
  for (uint32_t word = 0; word < taken.size(); ++word) {
    uint64_t bits = taken[word].load(std::memory_order_relaxed);
    while (bits != UINT64_MAX) {
      const int free = std::countr_one(bits);
      if (taken[word].compare_exchange_weak(bits, bits | uint64_t{1} << free,
                                            std::memory_order_acquire, std::memory_order_relaxed)) {
        return word * kWordBits + free;
      }
    }
  }
  return kNoThreadNumber;
}

}  // namespace

constinit thread_local uint32_t this_thread_number = kNoThreadNumber;

uint32_t ClaimThreadNumber() {
  if (this_thread_number == kNoThreadNumber && !ending) {
    const std::optional<pthread_key_t> key = EndOfThreadKey();
    if (key && pthread_setspecific(*key, &taken) == 0) this_thread_number = TakeLowestFree();
  }
  return this_thread_number;
}

void FreeOtherThreadsNumbers() {
  for (std::atomic<uint64_t>& word : taken) word.store(0);
  for (const uint32_t number : {kNoThreadNumber, this_thread_number}) {
    taken[number / kWordBits].fetch_or(uint64_t{1} << number % kWordBits);
  }
}

}  // namespace pannier
