// The delicate points of the concurrent code, at which a test can hold a thread up so that others
// overtake it. A build without assertions has none.
#ifndef PANNIER_ENGINE_SUPPORT_INTERLEAVE_H_
#define PANNIER_ENGINE_SUPPORT_INTERLEAVE_H_

namespace pannier {

#ifdef NDEBUG
inline constexpr bool kCanInterleave = false;
#else
inline constexpr bool kCanInterleave = true;
#endif

// What this thread does at each such point. It must not call a cache.
using Interleaver = void (*)();
inline constinit thread_local Interleaver this_threads_interleaver = nullptr;

[[gnu::always_inline]] inline void MayInterleave() {
  if constexpr (kCanInterleave) {
    if (this_threads_interleaver != nullptr) this_threads_interleaver();
  }
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_INTERLEAVE_H_
