#ifndef PANNIER_ENGINE_ENTRY_FRESHNESS_H_
#define PANNIER_ENGINE_ENTRY_FRESHNESS_H_

#include <algorithm>

#include "base/clock.h"
#include "engine/entry/entry.h"
#include "engine/entry/tags.h"
#include "pannier/options.h"

namespace pannier {

// Whether an entry may still be served. An entry is fresh until it expires, then stale for the
// longer of the two stale windows, then dead. One with an erased tag is dead at once.
//
// That is one number: how long an entry is overdue, which is 0 while it is fresh and 1 at the
// moment it expires. It is within a window of w exactly when it is overdue by no more than w.
class Freshness {
 public:
  // The parts of an entry that can make it anything but fresh.
  static constexpr unsigned kParts = Entry::kLifetime | Entry::kTags;

  Freshness(const Options& options, const Clock& clock)
      : clock_(clock),
        idle_(ToNanos(options.idle)),
        stale_(ToNanos(std::max(
            {options.stale_while_revalidate, options.stale_if_error, options.stale_if_timeout}))) {}

  Nanos stale_window() const { return stale_; }

  // For an entry with a lifetime.
  Nanos Expiry(Entry& entry) const {
    const Nanos deadline = entry.lifetime().deadline.load();
    if (!entry.has(Entry::kIdleDeadline)) return deadline;
    return std::min(deadline, entry.idle_deadline().load());
  }
  Nanos Death(Entry& entry) const { return Later(Expiry(entry), stale_); }

  bool IsBeforeDeadline(Entry& entry) const {
    const Nanos deadline = entry.lifetime().deadline.load();
    return clock_.NowAgainst(deadline) < deadline;
  }

  // What is left until a fresh entry expires, rounded down.
  std::chrono::milliseconds Remaining(Entry& entry) const {
    const Nanos expiry = entry.has(Entry::kLifetime) ? Expiry(entry) : kNever;
    if (expiry == kNever) return kForever;
    return std::chrono::milliseconds((expiry - std::min(expiry, clock_.Now())) / kMillisecond);
  }

  // For a fresh entry that has the part. Its idle time starts again too.
  void Restart(Entry& entry, Nanos lifetime) const {
    const Nanos now = clock_.Now();
    entry.lifetime().deadline.store(Later(now, lifetime));
    if (entry.has(Entry::kIdleDeadline)) entry.idle_deadline().store(Later(now, idle_));
  }

  static bool HasErasedTag(Entry& entry) { return std::ranges::any_of(entry.tags(), &Tag::erased); }

  // With `in_use`, a fresh entry's idle time starts again.
  Nanos Overdue(Entry& entry, bool in_use = false) const {
    if (HasErasedTag(entry)) return kNever;
    if (!entry.has(Entry::kLifetime)) return 0;
    const Nanos expiry = Expiry(entry);
    if (expiry == kNever) return 0;
    const Nanos now = clock_.NowAgainst(expiry);
    if (now >= expiry) return clock_.Now() - expiry + 1;
    if (in_use && entry.has(Entry::kIdleDeadline)) PutOffIdleness(entry, Later(now, idle_));
    return 0;
  }

  // An erased tag is overdue by more than even the longest window.
  static bool Within(Nanos overdue, Nanos window) { return overdue <= window && overdue != kNever; }

 private:
  // Readers of a hot entry share its cache line, so they write to it no more often than this. The
  // entry may expire that much early.
  static constexpr Nanos kTouchInterval = kMillisecond / 4;

  static void PutOffIdleness(Entry& entry, Nanos deadline) {
    Relaxed<Nanos>& kept = entry.idle_deadline();
    if (deadline > Later(kept.load(), kTouchInterval)) kept.store(deadline);
  }

  const Clock& clock_;
  const Nanos idle_;
  const Nanos stale_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_FRESHNESS_H_
