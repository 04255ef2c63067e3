#include "base/thread.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/auxv.h>

#include <csignal>
#include <utility>

// Spares the host -ldl. A program that lacks these has loaded nothing that it could unload.
#pragma weak dladdr
#pragma weak dlopen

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

void KeepThisCodeLoaded() {
  if (dladdr == nullptr || dlopen == nullptr) return;
  Dl_info own{};
  Dl_info program{};
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  dladdr(reinterpret_cast<void*>(getauxval(AT_PHDR)), &program);
  dladdr(reinterpret_cast<void*>(&KeepThisCodeLoaded), &own);
  if (own.dli_fbase == nullptr || own.dli_fbase == program.dli_fbase) return;
  dlopen(own.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

}  // namespace pannier
