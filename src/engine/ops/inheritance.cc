#include "engine/ops/inheritance.h"

#include <algorithm>
#include <new>

#include "engine/ops/erase.h"
#include "engine/ops/insertion.h"

namespace pannier {

EntrySpec Inheritance::Apply(Core& core, EntrySpec spec, Entry* old) {
  if (keeps_ttl_ && old != nullptr) deadline_ = old->deadline();
  if (old != nullptr && deadline_ == kNever) {
    spec.lifetime = kNever;
  } else if (deadline_ != 0 && deadline_ != kNever) {
    spec.since = core.clock.Now();
    const Nanos left = deadline_ - std::min(deadline_, spec.since);
    if (old != nullptr) {
      // With none left the put's condition fails, and it starts again.
      spec.lifetime = left;
    } else if (left != 0) {
      spec.lifetime = std::min(spec.lifetime, left);
    }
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
  condition.deadline = deadline_;
  return Insertion::Store(core, heir, condition);
} catch (const std::bad_alloc&) {
  return Erase(core, spec.key, condition) ? Status::kOutOfMemory : Status::kConflict;
}

}  // namespace pannier
