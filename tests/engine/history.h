#ifndef PANNIER_TESTS_ENGINE_HISTORY_H_
#define PANNIER_TESTS_ENGINE_HISTORY_H_

#include <gtest/gtest.h>

#include <atomic>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "engine/every_policy.h"

namespace pannier {

// Checks concurrent histories as they happen. A get may always miss; what it returns must be whole,
// must be its own key's, and must not have been superseded before the get began.
//
// Every write takes a ticket from one counter when it begins and another when it has ended. A value
// carries its put's first ticket. For each key, `floor` is the latest first ticket of a write that
// has ended. A value is stale if its put ended before the write of a get's floor began.
class History {
 public:
  History(size_t keys, size_t most_writes) : floors_(keys), ends_(2 * most_writes + 1) {}

  uint64_t Begin() { return ++tickets_; }

  static std::string ValueFor(uint64_t key, uint64_t ticket, size_t padding) {
    std::string value(2 * sizeof(uint64_t), '\0');
    std::memcpy(value.data(), &key, sizeof key);
    std::memcpy(value.data() + sizeof key, &ticket, sizeof ticket);
    return value + Noise(ticket, padding);
  }

  // For a put, whether accepted or refused, and for an erase.
  void End(uint64_t key, uint64_t ticket) {
    ends_[ticket] = ++tickets_;
    Raise(floors_[key], ticket);
  }
  void EndClear(uint64_t ticket) { Raise(cleared_, ticket); }

  // To be read before the get begins.
  uint64_t Floor(uint64_t key) const { return std::max(floors_[key].load(), cleared_.load()); }

  testing::AssertionResult Allows(uint64_t key, uint64_t floor, std::string_view value) const {
    uint64_t ticket = 0;
    if (value.size() < 2 * sizeof ticket) return testing::AssertionFailure() << "a cut-off value";
    std::memcpy(&ticket, value.data() + sizeof key, sizeof ticket);
    if (value != ValueFor(key, ticket, value.size() - 2 * sizeof ticket)) {
      return testing::AssertionFailure() << "a torn or foreign value for key " << key;
    }
    if (const uint64_t end = ends_[ticket]; end != 0 && end < floor) {
      return testing::AssertionFailure() << "a stale value for key " << key;
    }
    return testing::AssertionSuccess();
  }

 private:
  static void Raise(std::atomic<uint64_t>& floor, uint64_t ticket) {
    for (uint64_t old = floor; old < ticket && !floor.compare_exchange_weak(old, ticket);) {
    }
  }

  std::atomic<uint64_t> tickets_{0};
  std::atomic<uint64_t> cleared_{0};
  std::vector<std::atomic<uint64_t>> floors_;
  std::vector<std::atomic<uint64_t>> ends_;  // By first ticket; zero while the write goes on.
};

}  // namespace pannier

#endif  // PANNIER_TESTS_ENGINE_HISTORY_H_
