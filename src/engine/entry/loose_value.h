#ifndef PANNIER_ENGINE_ENTRY_LOOSE_VALUE_H_
#define PANNIER_ENGINE_ENTRY_LOOSE_VALUE_H_

#include <atomic>
#include <cstddef>
#include <span>

#include "pannier/hook.h"
#include "pannier/put.h"
#include "pannier/value.h"

namespace pannier {

// What a Value pins where it is not an entry: a decompressed copy, or a loaded value that the cache
// did not keep. It belongs to its holders and to no budget, and such a Value has no owner.
class LooseValue {
 public:
  // Sets `bytes` to the new value's, for the caller to fill. Throws std::bad_alloc.
  static Value Make(size_t size, std::span<char>& bytes);
  // Takes the object, and deletes it if it throws std::bad_alloc.
  static Value Make(const Object& object);

  void Share() { pins_.fetch_add(1, std::memory_order_relaxed); }
  void Release();

 private:
  explicit LooseValue(const Object& object) : object_(object) {}

  std::atomic<size_t> pins_{1};
  const Object object_;
};

// Runs the object's deleter, to which DeletionCause gives `cause`.
void Delete(const Object& object, Event::Cause cause = Event::Cause::kNone);

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_LOOSE_VALUE_H_
