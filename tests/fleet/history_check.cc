// FindViolation knows one cache and one order. So it is shown the journal once for each rule, with
// the spans that this rule goes by.

#include "fleet/history_check.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "fleet/history_timeline.h"

namespace pannier::history {
namespace {

using Violation = std::optional<std::string>;
using CacheAndKey = std::pair<uint64_t, uint64_t>;

Invalidation::Scope ScopeOf(const Step& step) {
  if (step.kind == Call::kEraseTag) return Invalidation::kTag;
  if (step.kind == Call::kErasePrefix) return Invalidation::kGroup;
  return step.kind == Call::kClear ? Invalidation::kAll : Invalidation::kKey;
}

// The journal as one rule sees it.
class View {
 public:
  // The writes of `cache`, if any, count from when they returned.
  explicit View(const Timeline& timeline, uint64_t cache = 0)
      : timeline_(timeline), cache_(cache) {}

  void AddInvalidation(const Step& step, Ticket end) {
    if (!step.supersedes || end == kNoTicket) return;
    history_.invalidations.push_back({ScopeOf(step), step.name, {step.begin, end}});
  }

  void AddRead(const Step& read, Ticket horizon) {
    if (!read.has_found_value()) return;
    history_.reads.push_back({.key = read.name,
                              .value = read.found,
                              .span = {horizon, read.end},
                              .swapped = read.kind == Call::kSwap});
    const Step* const write = timeline_.Numbered(read.found);
    if (write == nullptr || !write->offers_value() || !values_.insert(read.found).second) return;
    const bool is_own_put = write->cache == cache_ && write->kind == Call::kPut;
    const Ticket end = is_own_put ? std::min(write->end, write->settled) : write->settled;
    // As a load, since the timeline has already drawn what follows from a put's being seen.
    history_.writes.push_back(
        {Write::kLoad, write->name, write->number, {write->begin, end}, write->tag, end});
  }

  Violation Check(const std::string& rule) const {
    const Violation violation = FindViolation(history_);
    if (!violation) return std::nullopt;
    const Read& read = FirstWrongRead();
    const Step* const write = timeline_.Numbered(read.value);
    const Ticket begin = write != nullptr ? write->begin : read.span.begin;
    return rule + ": " + *violation + timeline_.Excerpt(read.key, {begin, read.span.end});
  }

 private:
  const Read& FirstWrongRead() const {
    History part = history_;
    const auto is_right = [&](const Read& last) {
      part.reads.assign(history_.reads.data(), &last + 1);
      return !FindViolation(part);
    };
    return *std::partition_point(history_.reads.begin(), history_.reads.end(), is_right);
  }

  const Timeline& timeline_;
  const uint64_t cache_;
  History history_;
  std::set<uint64_t> values_;
};

Violation CheckSettledWrites(const Timeline& timeline) {
  View view(timeline);
  for (const Step& step : timeline.steps()) {
    view.AddInvalidation(step, step.settled);
    view.AddRead(step, step.horizon);
  }
  return view.Check("a settled write binds every cache");
}

Violation CheckEachCache(const Timeline& timeline) {
  std::map<uint64_t, View> as_reader;
  std::map<uint64_t, View> as_writer;
  const auto of = [&](std::map<uint64_t, View>& views, uint64_t cache) -> View& {
    return views.try_emplace(cache, timeline, cache).first->second;
  };
  for (const Step& step : timeline.steps()) {
    if (step.outcome == Call::kDone) of(as_reader, step.cache).AddInvalidation(step, step.end);
    of(as_reader, step.cache).AddRead(step, step.begin);
    of(as_writer, step.cache).AddInvalidation(step, step.settled);
    if (const Step* const write = timeline.Numbered(step.found)) {
      of(as_writer, write->cache).AddRead(step, step.horizon);
    }
  }
  for (const auto& [cache, view] : as_reader) {
    if (Violation violation = view.Check("a cache sees its own writes")) return violation;
  }
  for (const auto& [cache, view] : as_writer) {
    if (Violation violation = view.Check("a cache's writes keep their order")) return violation;
  }
  return std::nullopt;
}

Violation CheckHitsWithoutSync(const Timeline& timeline, const Terms& terms) {
  View view(timeline);
  // A cache serves a key for which a put is on its way, however long that takes.
  std::map<CacheAndKey, Ticket> puts_synced;
  for (const Step& step : timeline.steps()) {
    if (!step.is_large || !terms.refreshes) view.AddInvalidation(step, step.settled);
    Ticket& synced = puts_synced[{step.cache, step.name}];
    if (step.kind == Call::kPut) synced = std::max(synced, step.synced);
    if (step.kind != Call::kGet || step.found == 0 || synced > step.begin) continue;
    const Step& open = *timeline.Numbered(step.cache);
    const Ticket long_ago = timeline.TicketAt(step.time - std::min(step.time, terms.max_stale));
    view.AddRead(step, std::max(open.cache != 0 ? open.end : open.begin, long_ago));
  }
  return view.Check("a fork catches up, and hits end within max_stale");
}

// Each increment adds one.
Violation CheckCounter(const Timeline& timeline, Ticket first_loss, Coverage& coverage) {
  std::vector<Ticket> begins;
  std::vector<const Step*> sums;
  for (const Step& step : timeline.steps()) {
    if (step.kind != Call::kIncrement) continue;
    begins.push_back(step.begin);
    if (step.outcome == Call::kDone && step.end < first_loss) sums.push_back(&step);
  }
  coverage.sums = sums.size();
  std::ranges::sort(sums, {}, &Step::found);
  uint64_t last_sum = 0;
  Ticket last_begin = 0;
  for (const Step* step : sums) {
    const uint64_t begun = std::ranges::lower_bound(begins, step->end) - begins.begin();
    if (step->found <= last_sum || step->end < last_begin || step->found > begun) {
      return "a counter counts each increment once: call " + std::to_string(step->number) +
             " got " + std::to_string(step->found) + ", when " + std::to_string(begun) +
             " had begun";
    }
    last_sum = step->found;
    last_begin = std::max(last_begin, step->begin);
  }
  return std::nullopt;
}

Coverage Measure(const Timeline& timeline) {
  Coverage coverage;
  std::map<uint64_t, std::vector<const Step*>> writes;  // By key.
  std::map<CacheAndKey, const Step*> last_found;
  for (const Step& step : timeline.steps()) {
    if (step.supersedes && ScopeOf(step) == Invalidation::kKey) writes[step.name].push_back(&step);
    coverage.loads += step.kind == Call::kLoad ? 1 : 0;
    coverage.swaps += step.kind == Call::kSwap && step.outcome == Call::kDone ? 1 : 0;
    if (!step.is_read()) continue;
    const Step* const found = timeline.Numbered(step.found);
    coverage.hits += found != nullptr ? 1 : 0;
    coverage.foreign_hits += found != nullptr && found->cache != step.cache ? 1 : 0;
    const Step* const before = std::exchange(last_found[{step.cache, step.name}], found);
    if (before == nullptr) continue;
    const std::vector<const Step*>& all = writes[step.name];
    const auto binds = [&](const Step* write) {
      return write->cache != step.cache && write->settled < step.horizon;
    };
    const auto later = std::ranges::upper_bound(all, before->settled, {}, &Step::begin);
    coverage.constrained += std::any_of(later, all.end(), binds) ? 1 : 0;
  }
  return coverage;
}

}  // namespace

Verdict Judge(std::span<const Call> calls, const Terms& terms) {
  const Timeline timeline(calls, terms.has_server);
  Verdict verdict = {CheckSettledWrites(timeline), Measure(timeline)};
  // On a ring the first rule implies the others.
  if (!terms.has_server) return verdict;
  Violation& violation = verdict.violation;
  if (!violation) violation = CheckEachCache(timeline);
  if (!violation) violation = CheckHitsWithoutSync(timeline, terms);
  if (!violation) violation = CheckCounter(timeline, terms.first_loss, verdict.coverage);
  return verdict;
}

}  // namespace pannier::history
