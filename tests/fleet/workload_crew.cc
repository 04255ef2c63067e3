#include "fleet/workload_crew.h"

#include <gtest/gtest.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <thread>
#include <utility>

#include "fleet/real_server.h"
#include "fleet/workload_caller.h"

namespace pannier::history {
namespace {

// AddressSanitizer's allocator may stay locked in the child of a process that has threads.
#ifdef __SANITIZE_ADDRESS__
constexpr bool kForkMayHang = true;
#elif defined(__has_feature)
constexpr bool kForkMayHang = __has_feature(address_sanitizer);
#else
constexpr bool kForkMayHang = false;
#endif
constexpr std::chrono::seconds kPatience(kForkMayHang ? 3 : 20);

class Worker {
 public:
  Worker(Board& board, uint64_t seed) : board_(board), random_(seed) {}

  // An exception ends the process, rather than reaching the test's copy in it.
  [[noreturn]] void Run(const std::string& settings) noexcept {
    EndWithTest();
    cache_number_ = board_.journal.Begin({.kind = Call::kOpen});
    cache_ = std::make_unique<Cache>(settings);
    Work();
  }

 private:
  [[noreturn]] void Work() {
    std::thread second;
    if (random_.Below(2) == 0) {
      second = std::thread([this, seed = random_()] {
        for (Caller caller(board_, *cache_, cache_number_, seed); !board_.is_over;) caller.Burst();
      });
    }
    Caller caller(board_, *cache_, cache_number_, random_());
    while (!board_.is_over) {
      caller.Burst();
      Report();
      if (pid_t self = getpid(); board_.who_forks.compare_exchange_strong(self, 0)) Fork();
    }
    if (second.joinable()) second.join();
    const bool is_synced = cache_->Sync(kPatience) == Status::kOk;
    cache_.reset();
    _exit(is_synced ? EXIT_SUCCESS : EXIT_FAILURE);
  }

  // Twice, so that the test adopts the new worker.
  void Fork() {
    const uint64_t heir = board_.journal.Begin({.kind = Call::kOpen, .cache = cache_number_});
    const uint64_t seed = random_();
    if (const pid_t between = fork(); between != 0) {
      if (between < 0) std::abort();
      return void(waitpid(between, nullptr, 0));
    }
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    const pid_t between = getpid();
    if (fork() != 0) _exit(EXIT_SUCCESS);
    while (getppid() == between) usleep(100);
    EndWithTest();
    board_.forked = getpid();
    cache_number_ = heir;
    random_ = Random(seed);
    // What it has inherited grows stale meanwhile.
    usleep(random_.Below(20'000));
    board_.journal.End(heir);
    Caller(board_, *cache_, heir, random_()).GetSeveral();
    Work();
  }

  void EndWithTest() const {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != board_.test) _exit(EXIT_FAILURE);
  }

  void Report() {
    const FleetStats stats = cache_->GetStats().fleet;
    board_.clears += stats.clears - reported_.clears;
    board_.errors += stats.errors - reported_.errors;
    reported_ = stats;
  }

  Board& board_;
  Random random_;
  std::unique_ptr<Cache> cache_;
  uint64_t cache_number_ = 0;
  FleetStats reported_;
};

}  // namespace

Crew::Crew(Board& board, uint64_t seed) : board_(board), random_(seed) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
}

Crew::~Crew() {
  for (size_t seat = 0; seat < kSeats; ++seat) Kill(seat);
  prctl(PR_SET_CHILD_SUBREAPER, 0);
}

void Crew::Start(size_t seat, const std::string& settings) {
  const uint64_t seed = random_();
  const pid_t process = fork();
  if (process < 0) throw std::runtime_error("cannot fork");
  if (process == 0) Worker(board_, seed).Run(settings);
  workers_.at(seat) = process;
}

bool Crew::Fork(size_t seat, size_t parent_seat) {
  board_.forked = 0;
  board_.who_forks = workers_.at(parent_seat);
  const bool has_forked = Eventually([&] { return board_.forked != 0; }, kPatience);
  EXPECT_TRUE(has_forked || kForkMayHang) << "a worker hangs";
  board_.who_forks = 0;
  workers_.at(seat) = board_.forked;
  return has_forked;
}

void Crew::Kill(size_t seat) {
  const pid_t process = std::exchange(workers_.at(seat), 0);
  if (process == 0) return;
  kill(process, SIGKILL);
  int status = 0;
  waitpid(process, &status, 0);
  EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL)
      << "a worker had ended with status " << status;
}

void Crew::Stop(size_t seat) {
  if (workers_.at(seat) == 0) return;
  kill(workers_[seat], SIGSTOP);
  // One that has crashed is left for Kill to find.
  siginfo_t info = {};
  waitid(P_PID, workers_[seat], &info, WSTOPPED | WEXITED | WNOWAIT);
}

void Crew::Continue(size_t seat) {
  if (workers_.at(seat) != 0) kill(workers_[seat], SIGCONT);
}

void Crew::Dismiss() {
  board_.is_over = true;
  for (size_t seat = 0; seat < kSeats; ++seat) {
    if (workers_[seat] == 0) continue;
    int status = 0;
    if (Eventually([&] { return waitpid(workers_[seat], &status, WNOHANG) > 0; }, kPatience)) {
      workers_[seat] = 0;
      EXPECT_EQ(status, 0) << "a worker has crashed, or could not sync";
    } else {
      EXPECT_TRUE(kForkMayHang) << "a worker hangs";
      Kill(seat);
    }
  }
}

}  // namespace pannier::history
