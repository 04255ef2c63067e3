// What a test and its worker processes share.
#ifndef PANNIER_TESTS_FLEET_WORKLOAD_BOARD_H_
#define PANNIER_TESTS_FLEET_WORKLOAD_BOARD_H_

#include <sys/types.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>

#include "fleet/history_journal.h"

namespace pannier::history {

// Which calls the workers make. A stale value is soon overwritten, so a fault is followed by reads.
enum class Diet { kEverything, kPuts, kErases, kReads, kNothing };

struct Board {
  const pid_t test = getpid();

  // From the test.
  std::atomic<Diet> diet{Diet::kEverything};
  std::atomic<bool> may_clear{false};
  std::atomic<bool> is_over{false};
  std::atomic<pid_t> who_forks{0};

  // From the workers. The totals are of their caches' statistics.
  std::atomic<pid_t> forked{0};
  std::atomic<uint64_t> clears{0};
  std::atomic<uint64_t> errors{0};

  Journal journal;
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_WORKLOAD_BOARD_H_
