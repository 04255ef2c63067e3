#include "engine/ops/working_set_host.h"

#include <algorithm>

namespace pannier {
namespace {

// The index takes 9 to 14 bytes for an entry, and more for a moment while a segment grows.
constexpr uint64_t kIndexBytesForEachEntry = 24;
// Threads sit on credit and retired memory: under a hundredth of the budget, and at most this.
constexpr uint64_t kIdleSharesInBudget = 100;
constexpr uint64_t kMostIdleBytes = 1 << 20;
// Part-filled pages and segments, and a timer wheel.
constexpr uint64_t kSlackForEachShard = 5 << 10;

}  // namespace

uint64_t WorkingSetHost::RoomOf(uint64_t size, uint64_t bookkeeping) const noexcept {
  const unsigned parts =
      (options_.ttl.count() != 0 ? Entry::kLifetime : 0) |
      (options_.idle.count() != 0 ? Entry::kLifetime | Entry::kIdleDeadline : 0) |
      (options_.compression != Compression::kNone ? Entry::kOriginalSize : 0);
  const EntryShape shape = {.parts = static_cast<uint8_t>(parts),
                            .value_size = size - Entry::kTypicalOverhead};
  return memory_.entries.ChargeOf(shape) + kIndexBytesForEachEntry + bookkeeping;
}

uint64_t WorkingSetHost::Usable(uint64_t capacity) const noexcept {
  const uint64_t ceiling = capacity - std::min(capacity, memory_.budget.permanent());
  const uint64_t margin =
      std::min(capacity / kIdleSharesInBudget, kMostIdleBytes) + shards_ * kSlackForEachShard;
  return ceiling - std::min(margin, ceiling / 2);
}

}  // namespace pannier
