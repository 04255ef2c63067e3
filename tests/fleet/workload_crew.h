#ifndef PANNIER_TESTS_FLEET_WORKLOAD_CREW_H_
#define PANNIER_TESTS_FLEET_WORKLOAD_CREW_H_

#include <sys/types.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>

#include "base/random.h"
#include "fleet/workload_board.h"

namespace pannier::history {

// Worker processes, each with a cache and one or two threads that call it. All are children of this
// process, even those that a worker forks, and end with this thread at the latest. One that ends in
// any way but the one that it was told fails the test.
class Crew {
 public:
  static constexpr size_t kSeats = 4;

  Crew(Board& board, uint64_t seed);
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew();

  // These two fill a seat that is empty.
  void Start(size_t seat, const std::string& settings);
  // Returns false if the parent does not respond.
  bool Fork(size_t seat, size_t parent_seat);

  void Kill(size_t seat);
  void Stop(size_t seat);
  void Continue(size_t seat);

  // Has each worker sync, close its cache and exit.
  void Dismiss();

 private:
  Board& board_;
  Random random_;
  std::array<pid_t, kSeats> workers_ = {};
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_WORKLOAD_CREW_H_
