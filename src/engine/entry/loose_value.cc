#include "engine/entry/loose_value.h"

#include <new>

namespace pannier {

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
