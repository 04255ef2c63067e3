#include "engine/entry/loose_value.h"

#include <new>
#include <utility>

namespace pannier {
namespace {

constinit thread_local Event::Cause deletion_cause = Event::Cause::kNone;

}  // namespace

void Delete(const Object& object, Event::Cause cause) {
  if (object.deleter == nullptr) return;
  const Event::Cause outer = std::exchange(deletion_cause, cause);
  object.deleter(object.pointer, object.context);
  deletion_cause = outer;
}

Event::Cause DeletionCause() noexcept { return deletion_cause; }

Value LooseValue::Make(size_t size, std::span<char>& bytes) {
  auto* const loose = new (operator new(sizeof(LooseValue) + size)) LooseValue({});
  bytes = {reinterpret_cast<char*>(loose + 1), size};
  return Value({.data = bytes.data(), .size = size, .pin = loose});
}

Value LooseValue::Make(const Object& object) try {
  auto* const loose = new (operator new(sizeof(LooseValue))) LooseValue(object);
  return Value({.data = static_cast<const char*>(object.pointer), .pin = loose});
} catch (const std::bad_alloc&) {
  Delete(object);
  throw;
}

void LooseValue::Release() {
  if (pins_.fetch_sub(1, std::memory_order_acq_rel) != 1) return;
  Delete(object_);
  operator delete(this);
}

}  // namespace pannier
