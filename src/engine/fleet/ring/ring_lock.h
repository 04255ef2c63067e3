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
  // `progress` changes whenever a holder finishes. `identity` is from NewIdentity.
  RingLock(std::atomic<uint64_t>& word, const std::atomic<uint64_t>& progress, uint64_t identity)
      : word_(word), identity_(identity) {
    if (!Exchange(kFree, identity_)) Await(progress);
  }
  RingLock(const RingLock&) = delete;
  RingLock& operator=(const RingLock&) = delete;
  ~RingLock() { Exchange(identity_, kFree); }

  bool is_held() const { return word_.load() == identity_; }
  // Whether it was taken from a holder that may yet go on.
  bool was_taken_over() const { return was_taken_over_; }

  // The process's ID, the namespace in which that holds, and a number to tell its caches apart.
  static uint64_t NewIdentity();

 private:
  static constexpr uint64_t kFree = 0;

  bool Exchange(uint64_t from, uint64_t to) { return word_.compare_exchange_strong(from, to); }
  void Await(const std::atomic<uint64_t>& progress);
  bool HasDied(uint64_t holder) const;

  std::atomic<uint64_t>& word_;
  const uint64_t identity_;
  bool was_taken_over_ = false;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_RING_RING_LOCK_H_
