#include "bench/workers.h"

#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <exception>
#include <stdexcept>

namespace pannier::bench {

void RunWorkers(size_t count, const std::function<void(size_t, const Barrier&)>& run) {
  struct State {
    std::atomic<size_t> arrivals;
    std::atomic<bool> has_failed;
  };
  const Shared<State> state;
  size_t meetings = 0;
  const Barrier barrier = [&] {
    ++state->arrivals;
    for (++meetings; state->arrivals < meetings * count; usleep(50)) {
      if (state->has_failed) _exit(1);
    }
  };
  for (size_t number = 0; number < count; ++number) {
    const pid_t process = fork();
    if (process < 0) state->has_failed = true;
    if (process != 0) continue;
    try {
      run(number, barrier);
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s\n", error.what());
      state->has_failed = true;
    }
    _exit(0);
  }
  for (int status = 0; wait(&status) > 0;) {
    if (status != 0) state->has_failed = true;
  }
  if (state->has_failed) throw std::runtime_error("a worker failed");
}

}  // namespace pannier::bench
