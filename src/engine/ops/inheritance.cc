#include "engine/ops/inheritance.h"

#include <algorithm>
#include <new>

#include "engine/ops/erase.h"
#include "engine/ops/insertion.h"

namespace pannier {

EntrySpec Inheritance::Apply(Core& core, EntrySpec spec, Entry* old) {
  if (keeps_ttl_ && old != nullptr) deadline_ = old->deadline();
  if (deadline_) {
    spec.since = core.clock.Now();
    const Nanos left =
        *deadline_ == kNever ? kNever : *deadline_ - std::min(*deadline_, spec.since);
    // If the old value has just expired, the put's condition fails and it starts again.
    if (old != nullptr) spec.lifetime = left;
    // An old value that has gone may have been evicted or erased, so the shorter lifetime is safe.
    if (old == nullptr && left != 0) spec.lifetime = std::min(spec.lifetime, left);
  }

  if (keeps_tags_ && old != nullptr) {
    tags_.assign(spec.tags.begin(), spec.tags.end());
    for (const Tag* tag : old->tags()) tags_.emplace_back(tag->name());
    std::ranges::sort(tags_);
    tags_.erase(std::unique(tags_.begin(), tags_.end()), tags_.end());
  }
  if (!tags_.empty()) spec.tags = tags_;
  return spec;
}

Status Inheritance::Store(Core& core, const EntrySpec& spec, Entry* old,
                          Condition condition) noexcept try {
  const EntrySpec heir = Apply(core, spec, old);
  condition.deadline = deadline_.value_or(0);
  return Insertion::Store(core, heir, condition);
} catch (const std::bad_alloc&) {
  return Erase(core, spec.key, condition) ? Status::kOutOfMemory : Status::kConflict;
}

}  // namespace pannier
