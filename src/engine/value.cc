#include "pannier/value.h"

#include <span>

#include "base/bytes.h"
#include "engine/entry/loose_value.h"
#include "engine/ops/core.h"

namespace pannier {
namespace {

// For a LooseValue, or an entry that counts the pin.
[[gnu::noinline]] void UnpinByCount(void* pinned, Core* core) noexcept {
  if (core == nullptr) return static_cast<LooseValue*>(pinned)->Release();
  Entry& entry = *static_cast<Entry*>(pinned);
  if (!Reclaimer::ReleaseCount(entry)) return;
  {
    DeferredCallbacks callbacks = core->NewCallbacks();
    core->memory.reclaimer.FreeOrphan(entry, callbacks.dead_objects());
  }
  core->DropHold();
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
  void* const counted = Reclaimer::IsInSlot(pin) ? Reclaimer::ReleaseSlot(pin) : pin;
  if (counted != nullptr) [[unlikely]] {
    UnpinByCount(counted, static_cast<Core*>(owner));
  }
}

}  // namespace pannier
