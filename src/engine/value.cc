#include "pannier/value.h"

#include <span>

#include "base/bytes.h"
#include "engine/entry/loose_value.h"
#include "engine/ops/core.h"

namespace pannier {
namespace {

[[gnu::noinline]] void FreeOrphan(Core& core, Entry& orphan) {
  {
    DeferredCallbacks callbacks = core.NewCallbacks();
    core.memory.reclaimer.FreeOrphan(orphan, callbacks.dead_objects());
  }
  core.DropHold();
}

}  // namespace

Value Value::Copy(std::string_view bytes) {
  std::span<char> room;
  Value copy = LooseValue::Make(bytes.size(), room);
  CopyBytes(bytes, room.data());
  return copy;
}

Value Value::Share() const noexcept {
  if (raw_.pin == nullptr) return {};
  Raw shared = raw_;
  if (raw_.owner == nullptr) {
    static_cast<LooseValue*>(raw_.pin)->Share();
  } else {
    shared.pin = Lookup::PinByCount(Reclaimer::EntryOf(raw_.pin));
  }
  return shared.pin != nullptr ? Value(shared) : Value();
}

void Value::Unpin(void* pin, void* owner) noexcept {
  if (owner == nullptr) [[unlikely]] {
    static_cast<LooseValue*>(pin)->Release();
  } else if (Entry* const orphan = Reclaimer::Release(pin)) [[unlikely]] {
    FreeOrphan(*static_cast<Core*>(owner), *orphan);
  }
}

}  // namespace pannier
