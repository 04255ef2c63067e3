#ifndef PANNIER_BENCH_WORKERS_H_
#define PANNIER_BENCH_WORKERS_H_

#include <sys/mman.h>

#include <atomic>
#include <cstddef>
#include <functional>
#include <new>

namespace pannier::bench {

// A T that forked processes share.
template <typename T>
class Shared {
 public:
  Shared()
      : memory_(
            mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)) {
    if (memory_ == MAP_FAILED) throw std::bad_alloc();
    new (memory_) T();
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { munmap(memory_, sizeof(T)); }

  T* operator->() const { return static_cast<T*>(memory_); }

 private:
  void* const memory_;
};

// Returns once all of the workers have called it as often as this one.
using Barrier = std::function<void()>;

// Calls run(number, barrier) in each of `count` processes. Throws if any of them does.
void RunWorkers(size_t count, const std::function<void(size_t, const Barrier&)>& run);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_WORKERS_H_
