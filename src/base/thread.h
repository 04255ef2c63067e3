#ifndef PANNIER_BASE_THREAD_H_
#define PANNIER_BASE_THREAD_H_

#include <algorithm>
#include <chrono>
#include <functional>
#include <thread>

namespace pannier {

// Starts a thread of the library's own. It takes none of the host's signals, and shows in tools
// under `name`, of at most 15 characters. Throws std::system_error.
std::thread StartThread(const char* name, std::function<void()> run);

// Makes dlclose leave the shared object that holds this code in place, for the sake of threads that
// have yet to run some of it.
void KeepThisCodeLoaded();

// A wait that the standard library can add to the present without overflowing: a century at most.
constexpr std::chrono::milliseconds BoundedWait(std::chrono::milliseconds wait) {
  return std::clamp<std::chrono::milliseconds>(wait, {}, std::chrono::years(100));
}

}  // namespace pannier

#endif  // PANNIER_BASE_THREAD_H_
