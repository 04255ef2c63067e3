// What the tests of the server features share.
#ifndef PANNIER_TESTS_ENGINE_FEATURES_H_
#define PANNIER_TESTS_ENGINE_FEATURES_H_

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "engine/every_policy.h"

namespace pannier {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)

using Role = Claim::Role;

// Ends the process if it is still in scope after a minute, so that a hang fails with its test's
// name.
class Watchdog {
 public:
  Watchdog() { alarm(60); }
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog() { alarm(0); }
};

// Bytes that LZ4 shrinks to about a quarter, different for each seed.
inline std::string Text(uint64_t seed, size_t size) {
  constexpr size_t kPhrase = 16;
  const std::string noise = Noise(seed, size / 4 + kPhrase);
  std::string text;
  for (size_t at = 0; text.size() < size; ++at) text.append(noise, at / 4 * kPhrase, kPhrase);
  text.resize(size);
  return text;
}

// An object that is only a count of its deletions.
inline Object Counted(std::atomic<int>& deletions, uint64_t size = 100) {
  return {.pointer = &deletions, .size = size, .deleter = [](void* count, void* /*context*/) {
            ++*static_cast<std::atomic<int>*>(count);
          }};
}

// Loaders.
inline std::string NeverCalled() {
  ADD_FAILURE() << "a loader ran that was not needed";
  return "unwanted";
}

inline std::string Throw() { throw std::runtime_error("the origin is down"); }

// What a waiter gets from a load that has ended.
inline std::string Collect(Claim& waiter) {
  if (!waiter.Wait(0ms)) return "(still loading)";
  if (waiter.role() == Role::kLoad) return "(its turn)";
  return waiter.value() ? std::string(waiter.value().view()) : "(nothing)";
}

// The status of the Error that `call` throws, or kOk.
template <typename Function>
Status ErrorOf(Function call) {
  try {
    call();
  } catch (const Error& error) {
    return error.status();
  }
  return Status::kOk;
}

}  // namespace pannier

#endif  // PANNIER_TESTS_ENGINE_FEATURES_H_
