#include "engine/thread_number.h"

#include <array>
#include <atomic>
#include <bit>

namespace pannier {
namespace {

constexpr uint32_t kWordBits = 64;

// One bit for each number that is taken, as kNoThreadNumber always is.
constinit std::array<std::atomic<uint64_t>, kThreadNumbers / kWordBits> taken = {1};

constinit thread_local bool ending = false;

// The C++ runtime keeps a library loaded while such a destructor is pending, which it would not do
// for a pthread key.
struct Lease {
  ~Lease() {
    ending = true;
    if (this_thread_number == kNoThreadNumber) return;
    const uint64_t bit = uint64_t{1} << this_thread_number % kWordBits;
    taken[this_thread_number / kWordBits].fetch_and(~bit, std::memory_order_release);
    this_thread_number = kNoThreadNumber;
  }
};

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
    thread_local const Lease lease;
    this_thread_number = TakeLowestFree();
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
