// For a policy that hands some of its records to another policy.
#ifndef PANNIER_POLICY_PARTS_INNER_H_
#define PANNIER_POLICY_PARTS_INNER_H_

#include <cstddef>
#include <new>
#include <string_view>

#include "policy/kind.h"

namespace pannier {

// Like FindPolicy, but also throws std::invalid_argument for the policies that hold others.
const PolicyKind& FindInnerPolicy(std::string_view name);

// Where the outer policy keeps a `T` for each record: behind the inner policy's state.
template <typename T>
class OuterState {
 public:
  explicit OuterState(size_t inner_size)
      : offset_((inner_size + alignof(T) - 1) / alignof(T) * alignof(T)) {}

  // Of both states together.
  size_t size() const { return offset_ + sizeof(T); }

  T& New(Record& record) const { return *new (AddressIn(record)) T{}; }
  T& Of(Record& record) const { return *std::launder(reinterpret_cast<T*>(AddressIn(record))); }

 private:
  std::byte* AddressIn(Record& record) const {
    return reinterpret_cast<std::byte*>(&record + 1) + offset_;
  }

  size_t offset_;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_INNER_H_
