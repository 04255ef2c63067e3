#ifndef PANNIER_REPLAY_SLOT_TABLE_H_
#define PANNIER_REPLAY_SLOT_TABLE_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <utility>
#include <vector>

#include "base/prefetch.h"
#include "policy/record.h"
#include "replay/key_vector.h"

namespace pannier {

// A key's record in a simulation. It also says where the key is among the residents.
class Slot : public Record {
 public:
  using Record::Record;

  bool resident() { return host_word().load(std::memory_order_relaxed) != 0; }
  uint32_t place() { return host_word().load(std::memory_order_relaxed) - 1; }
  void set_place(size_t place) { host_word().store(place + 1, std::memory_order_relaxed); }
  void Leave() { host_word().store(0, std::memory_order_relaxed); }
};

// A Slot and a policy's state for every key. With many keys, a simulation's time goes into waiting
// for this memory, so the table also guesses what will be needed. A wrong guess changes no result.
class SlotTable {
 public:
  SlotTable(size_t keys, size_t state_size)
      : stride_((sizeof(Slot) + state_size + sizeof(uint32_t) + kGrain - 1) / kGrain * kGrain),
        storage_(KeyVector<std::byte>(keys * stride_ + kCacheLine)),
        first_(storage_.data() + -reinterpret_cast<uintptr_t>(storage_.data()) % kCacheLine) {
    for (size_t key = 0; key < keys; ++key) new (AddressOf(key)) Slot(0, 0, 0);
  }
  SlotTable(const SlotTable&) = delete;
  SlotTable& operator=(const SlotTable&) = delete;

  Slot& operator[](uint32_t key) { return *std::launder(reinterpret_cast<Slot*>(AddressOf(key))); }
  uint32_t KeyOf(const Record& record) const {
    const auto offset = static_cast<size_t>(reinterpret_cast<const std::byte*>(&record) - first_);
    return static_cast<uint32_t>(offset / stride_);
  }

  // Begins a record that is not yet resident.
  Slot& Renew(uint32_t key, uint64_t size, uint32_t overhead, float cost) {
    return *new (AddressOf(key)) Slot(size, overhead, cost);
  }

  // For a key that will soon be requested. The slot of one that was named a little earlier has
  // arrived by now, and if its state starts with the links of a list, a hit will follow those too.
  void WillRequest(uint32_t key) {
    PrefetchToWrite(AddressOf(key), stride_);
    const uint32_t earlier = coming_.Rotate(key);
    if (!(*this)[earlier].resident()) return;
    std::array<const std::byte*, 2> links;
    std::memcpy(&links, AddressOf(earlier) + sizeof(Slot), sizeof links);
    for (const std::byte* const link : links) {
      if (Holds(link)) PrefetchToWrite(link);
    }
  }

  // Entries that are never hit mostly leave in the order in which they came. So each slot ends with
  // a key that was stored a little later, which is fetched when this one is evicted.
  void Stored(uint32_t key) { std::memcpy(FollowerOf(stored_.Rotate(key)), &key, sizeof key); }
  void Evicted(uint32_t key) {
    uint32_t follower = 0;
    std::memcpy(&follower, FollowerOf(key), sizeof follower);
    PrefetchToWrite(AddressOf(follower), stride_);
  }

 private:
  // Slots are a multiple of this, so that none spans more cache lines than it must.
  static constexpr size_t kGrain = kCacheLine / 2;

  class Delay {
   public:
    // Gives back the key that went in a few calls ago, or at first 0.
    uint32_t Rotate(uint32_t key) { return std::exchange(keys_[next_++ % keys_.size()], key); }

   private:
    std::array<uint32_t, 8> keys_ = {};
    size_t next_ = 0;
  };

  std::byte* AddressOf(size_t key) const { return first_ + key * stride_; }
  std::byte* FollowerOf(size_t key) const { return AddressOf(key + 1) - sizeof(uint32_t); }
  bool Holds(const std::byte* address) const {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(first_) <
           storage_.size();
  }

  const size_t stride_;
  std::vector<std::byte> storage_;
  std::byte* const first_;
  Delay coming_;
  Delay stored_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_SLOT_TABLE_H_
