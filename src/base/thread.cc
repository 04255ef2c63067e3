#include "base/thread.h"

#include <pthread.h>

#include <csignal>
#include <utility>

namespace pannier {
namespace {

// A new thread inherits the signal mask of the one that starts it.
class AllSignalsBlocked {
 public:
  AllSignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  AllSignalsBlocked(const AllSignalsBlocked&) = delete;
  AllSignalsBlocked& operator=(const AllSignalsBlocked&) = delete;
  ~AllSignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

std::thread StartThread(const char* name, std::function<void()> run) {
  const AllSignalsBlocked blocked;
  return std::thread([name, body = std::move(run)] {
    pthread_setname_np(pthread_self(), name);
    body();
  });
}

}  // namespace pannier
