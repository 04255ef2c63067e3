// The calls of many processes, in memory that they share. Tickets are as in history/history.h.
#ifndef PANNIER_TESTS_FLEET_HISTORY_JOURNAL_H_
#define PANNIER_TESTS_FLEET_HISTORY_JOURNAL_H_

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <new>
#include <optional>
#include <span>

#include "base/clock.h"
#include "history/history.h"

namespace pannier::history {

// A call's number is its place in the journal, from 1. A value is known by the number of the call
// that wrote it, and a cache by that of its kOpen.
struct Call {
  enum Kind : uint8_t {
    kOpen,  // `cache` is the one that a fork inherits, or 0. A fork ends before its first call.
    kSync,
    kIncrement,  // `found` is the sum.
    // These have a value.
    kPut,
    kSwap,
    kLoad,  // It begins when its loader does.
    // These erase.
    kErase,
    kEraseTag,
    kErasePrefix,
    kClear,
    // These read.
    kGet,
    kGetThrough,  // Or a loading call that another's load has served.
    kGetFromServer,
  };
  enum Outcome : uint8_t { kUnknown, kDone, kRefused };

  Kind kind = kOpen;
  Outcome outcome = kUnknown;
  bool is_large = false;  // Whether the value is too large for a server's log.
  std::optional<uint8_t> tag = {};
  uint64_t cache = 0;
  uint64_t name = 0;   // The key, tag, group or counter.
  uint64_t found = 0;  // The value that was read or swapped out, or 0.
  Nanos time = 0;      // After `begin`, and before the call itself.
  // Each is written after the fields that it vouches for, and is 0 if a kill came first.
  Ticket begin = 0;
  Ticket end = 0;
};

// It takes no lock, so a process may be killed or stopped anywhere in it.
class Journal {
 public:
  // Leaves room for the calls that have just been told otherwise.
  bool is_full() const { return size() > kCapacity - 1000; }
  uint64_t size() const { return size_.load(); }
  Ticket TakeTicket() { return ++tickets_; }

  // Returns the call's number.
  uint64_t Begin(const Call& call) {
    const uint64_t number = ++size_;
    Call& entry = *new (At(number)) Call(call);
    const Ticket ticket = TakeTicket();
    entry.time = SystemTime();
    std::atomic_ref(entry.begin).store(ticket);
    return number;
  }

  void End(uint64_t number, Call::Outcome outcome = Call::kDone, uint64_t found = 0) {
    Call& entry = *At(number);
    entry.outcome = outcome;
    entry.found = found;
    std::atomic_ref(entry.end).store(TakeTicket());
  }

  // Once every other process has ended.
  std::span<const Call> calls() { return {At(1), size()}; }

 private:
  static constexpr uint64_t kCapacity = 1 << 20;

  Call* At(uint64_t number) {
    return reinterpret_cast<Call*>(&bytes_.at((number - 1) * sizeof(Call)));
  }

  std::atomic<Ticket> tickets_{0};
  std::atomic<uint64_t> size_{0};
  // Left as the system gives it, so that only what is used takes memory.
  alignas(Call) std::array<char, kCapacity * sizeof(Call)> bytes_;
};

// An object that this process shares with those that it forks.
template <typename T>
class Shared {
 public:
  Shared() {
    void* const start =
        mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();
    object_ = new (start) T;
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { munmap(object_, sizeof(T)); }

  T& operator*() const { return *object_; }
  T* operator->() const { return object_; }

 private:
  T* object_;
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_HISTORY_JOURNAL_H_
