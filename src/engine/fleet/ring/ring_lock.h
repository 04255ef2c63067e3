#ifndef PANNIER_ENGINE_FLEET_RING_RING_LOCK_H_
#define PANNIER_ENGINE_FLEET_RING_RING_LOCK_H_

#include <atomic>
#include <cstdint>

namespace pannier {

// A robust mutex for a ring's writers: one word in the file, which names the process that holds it.
// A waiter takes it over at once from a process that has died, and from any other once the ring has
// stood still for a quarter of a second. So a holder may lose it, which Ring::Append allows for.
//
// A pthread mutex would not do. It keeps pointers in the file and aborts on a damaged one, blocks
// for ever behind a stopped process or after a reboot, and differs between C libraries.
class RingLock {
 public:
  // `progress` changes whenever a holder finishes. `identity` is ProcessIdentity().
  RingLock(std::atomic<uint64_t>& word, const std::atomic<uint64_t>& progress, uint64_t identity)
      : word_(word), identity_(identity) {
    if (!TryTakeFrom(kFree)) Await(progress);
  }
  RingLock(const RingLock&) = delete;
  RingLock& operator=(const RingLock&) = delete;
  ~RingLock() {
    // If it was taken over just now, two write at once, and the head decides between them.
    if (word_.load(std::memory_order_relaxed) == identity_) {
      word_.store(kFree, std::memory_order_release);
    }
  }

  // The process's ID, beneath that of the namespace in which it holds.
  static uint64_t ProcessIdentity();

 private:
  static constexpr uint64_t kFree = 0;

  bool TryTakeFrom(uint64_t holder) {
    return word_.compare_exchange_strong(holder, identity_, std::memory_order_acquire,
                                         std::memory_order_relaxed);
  }
  void Await(const std::atomic<uint64_t>& progress);
  bool HasDied(uint64_t holder) const;

  std::atomic<uint64_t>& word_;
  const uint64_t identity_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_RING_RING_LOCK_H_
