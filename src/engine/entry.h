#ifndef PANNIER_ENGINE_ENTRY_H_
#define PANNIER_ENGINE_ENTRY_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <string_view>

#include "engine/allocator.h"
#include "policy/record.h"

namespace pannier {

// The head of the one allocation that holds a key and its value. See EntryLayout for the rest.
class Entry : public Record {
 public:
  Entry(size_t key_size, uint64_t value_size, float miss_cost)
      : Record(value_size, static_cast<uint32_t>(key_size) + kTypicalOverhead, miss_cost) {}

  size_t key_size() const { return overhead() - kTypicalOverhead; }

  // Belongs to the Reclaimer.
  std::atomic<uint32_t>& counted_pins() { return host_word(); }

 private:
  // What a policy is told that header, index, history and rounding add to an entry. The budget is
  // charged the exact figures; ranking needs no more than their usual sum.
  static constexpr uint32_t kTypicalOverhead = 56;
};

// Where an entry's parts lie, which depends on the cache's policy and objective:
//
//   | Entry | the policy's state | the stated cost, unless it is the miss cost | key | value |
//
// Only the policy's state and the pin count change once an entry is in the index.
class EntryLayout {
 public:
  EntryLayout(size_t state_size, bool separate_cost)
      : separate_cost_(separate_cost),
        key_offset_(sizeof(Entry) + state_size + (separate_cost ? sizeof(float) : 0)) {}

  Extent ExtentOf(const Entry& entry) const {
    return {key_offset_ + entry.key_size() + entry.value_size()};
  }

  std::string_view Key(const Entry& entry) const { return {KeyData(entry), entry.key_size()}; }
  std::string_view Value(const Entry& entry) const {
    return {KeyData(entry) + entry.key_size(), entry.value_size()};
  }

  bool HasKey(const Entry& entry, std::string_view key) const {
    if (entry.key_size() != key.size()) return false;
    // Two overlapping words compare a short key in less time than a call to memcmp takes.
    if (key.size() < sizeof(uint64_t) || key.size() > 2 * sizeof(uint64_t))
      return Key(entry) == key;
    const char* const own = KeyData(entry);
    const size_t last = key.size() - sizeof(uint64_t);
    return ((Load<uint64_t>(own) ^ Load<uint64_t>(key.data())) |
            (Load<uint64_t>(own + last) ^ Load<uint64_t>(key.data() + last))) == 0;
  }

  float StatedCost(const Entry& entry) const {
    return separate_cost_ ? Load<float>(KeyData(entry) - sizeof(float)) : entry.cost();
  }

  // Builds an entry in `memory`, which has the extent of one with this key and value.
  Entry* Build(void* memory, std::string_view key, std::string_view value, float miss_cost,
               float stated_cost) const {
    char* const key_data = static_cast<char*>(memory) + key_offset_;
    if (separate_cost_) std::memcpy(key_data - sizeof(float), &stated_cost, sizeof(float));
    std::ranges::copy(value, std::ranges::copy(key, key_data).out);
    return new (memory) Entry(key.size(), value.size(), miss_cost);
  }

 private:
  template <typename T>
  static T Load(const char* bytes) {
    T value;
    std::memcpy(&value, bytes, sizeof value);
    return value;
  }

  const char* KeyData(const Entry& entry) const {
    return reinterpret_cast<const char*>(&entry) + key_offset_;
  }

  bool separate_cost_;
  size_t key_offset_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_H_
