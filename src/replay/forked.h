#ifndef PANNIER_REPLAY_FORKED_H_
#define PANNIER_REPLAY_FORKED_H_

#include <cstddef>
#include <functional>
#include <span>
#include <type_traits>

namespace pannier {

// Has a child process call `fill`, and copies what that wrote to `result` back. The caller must
// have no other threads. A std::invalid_argument in the child is thrown again here; any other
// exception, and the child's death, become a std::runtime_error.
void FillInChild(std::span<std::byte> result, const std::function<void()>& fill);

// What `work` returns in a child process.
template <typename Result, typename Work>
requires std::is_trivially_copyable_v<Result> Result Forked(Work work) {
  Result result = {};
  FillInChild(std::as_writable_bytes(std::span(&result, 1)), [&] { result = work(); });
  return result;
}

}  // namespace pannier

#endif  // PANNIER_REPLAY_FORKED_H_
