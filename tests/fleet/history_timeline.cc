#include "fleet/history_timeline.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <sstream>

namespace pannier::history {
namespace {

bool BearsOn(const Step& step, uint64_t key) {
  if (step.kind == Call::kSync || step.kind == Call::kIncrement) return false;
  if (step.kind == Call::kErasePrefix) return step.name == key % kGroups;
  return step.kind == Call::kOpen || step.kind == Call::kEraseTag || step.kind == Call::kClear ||
         step.name == key;
}

std::string Describe(const Step& step) {
  constexpr std::array kKinds = {"open", "sync",        "increment",      "put",          "swap",
                                 "load", "erase",       "erase tag",      "erase prefix", "clear",
                                 "get",  "get through", "get from server"};
  std::ostringstream line;
  line << "\n  call " << step.number << " [" << step.begin << ", ";
  if (step.end != kNoTicket) line << step.end;
  line << "] cache " << step.cache << ": " << kKinds.at(step.kind) << ' ' << step.name;
  if (step.tag) line << ", tag " << int{*step.tag};
  if (step.is_large) line << ", large";
  if (step.outcome == Call::kRefused) line << ", refused";
  if (step.found != 0) line << ", found " << step.found << ", horizon " << step.horizon;
  if (step.supersedes && step.settled != kNoTicket) line << ", settled " << step.settled;
  return line.str();
}

}  // namespace

Timeline::Timeline(std::span<const Call> calls, bool has_server) : by_number_(calls.size() + 1) {
  for (uint64_t number = 1; number <= calls.size(); ++number) {
    Step step = {calls[number - 1], number};
    if (step.begin == 0) continue;
    if (step.end == 0) {
      step.end = kNoTicket;
      step.outcome = Call::kUnknown;
      step.found = 0;
    }
    steps_.push_back(step);
  }
  std::ranges::sort(steps_, {}, &Step::begin);
  for (Step& step : steps_) {
    by_number_[step.number] = &step;
    clock_.emplace_back(std::max(step.time, clock_.empty() ? 0 : clock_.back().first), step.begin);
    if (step.kind == Call::kSync && step.outcome == Call::kDone) {
      syncs_[step.cache].push_back({step.begin, step.end});
    }
  }
  for (auto& [cache, syncs] : syncs_) {
    for (size_t i = syncs.size(); --i > 0;) {
      syncs[i - 1].end = std::min(syncs[i - 1].end, syncs[i].end);
    }
  }
  for (Step& step : steps_) Place(step, has_server);

  for (const Step& read : steps_) {
    if (!read.has_found_value() || Numbered(read.found) == nullptr) continue;
    Step& write = *by_number_[read.found];
    // A put is in its own cache, and so in a fork's, before the fleet has it.
    if (write.kind == Call::kSwap ||
        (write.kind == Call::kPut && !Inherits(read.cache, write.cache))) {
      write.settled = std::min(write.settled, read.end);
      write.supersedes = true;
    }
  }
}

const Step* Timeline::Numbered(uint64_t number) const {
  return number < by_number_.size() ? by_number_[number] : nullptr;
}

Ticket Timeline::TicketAt(Nanos time) const {
  const auto later = std::ranges::lower_bound(clock_, std::pair<Nanos, Ticket>(time, 0));
  return later == clock_.begin() ? 0 : std::prev(later)->second;
}

std::string Timeline::Excerpt(uint64_t key, Span span) const {
  constexpr size_t kLinesAtEachEnd = 20;
  std::vector<const Step*> chosen;
  for (const Step& step : steps_) {
    if (step.begin >= span.begin && step.begin <= span.end && BearsOn(step, key)) {
      chosen.push_back(&step);
    }
  }
  std::string text;
  for (size_t i = 0; i < chosen.size(); ++i) {
    if (i < kLinesAtEachEnd || i + kLinesAtEachEnd >= chosen.size()) {
      text += Describe(*chosen[i]);
    } else if (i == kLinesAtEachEnd) {
      text += "\n  ...";
    }
  }
  return text;
}

void Timeline::Place(Step& step, bool has_server) const {
  if (step.kind == Call::kOpen) return;
  const bool is_done = step.outcome == Call::kDone;
  step.supersedes =
      is_done && step.kind >= Call::kPut && step.kind <= Call::kClear && step.kind != Call::kLoad;
  if (const auto syncs = syncs_.find(step.cache); syncs != syncs_.end()) {
    const auto next = std::ranges::upper_bound(syncs->second, step.end, {}, &Span::begin);
    if (next != syncs->second.end()) step.synced = next->end;
  }
  const bool is_at_once =
      !has_server || step.kind == Call::kGetFromServer || (step.kind == Call::kSwap && is_done);
  // Whatever begins once a loader has begun wins over its value.
  step.settled = step.kind == Call::kLoad ? step.begin : is_at_once ? step.end : step.synced;
  step.horizon = is_at_once ? step.begin : LastSyncBefore(step.begin, step.cache);
}

// A new cache is as good as one that has just synced, and a fork's is as good as its parent.
Ticket Timeline::LastSyncBefore(Ticket ticket, uint64_t cache) const {
  if (const auto syncs = syncs_.find(cache); syncs != syncs_.end()) {
    const auto later = std::ranges::lower_bound(syncs->second, ticket, {}, &Span::end);
    if (later != syncs->second.begin()) return std::prev(later)->begin;
  }
  const Step& open = *Numbered(cache);
  return open.cache == 0 ? open.begin : LastSyncBefore(open.begin, open.cache);
}

bool Timeline::Inherits(uint64_t cache, uint64_t ancestor) const {
  while (cache > ancestor) cache = Numbered(cache)->cache;
  return cache == ancestor;
}

}  // namespace pannier::history
