#include "engine/events/observer.h"

namespace pannier {
namespace {

constinit thread_local const Observer::Visit* innermost_visit = nullptr;

}  // namespace

Observer::Visit::Visit(Observer& observer)
    : observer_(observer), outer_(std::exchange(innermost_visit, this)) {
  if (observer_.hook_.call) ++observer_.visits_;
}

Observer::Visit::~Visit() {
  innermost_visit = outer_;
  if (!observer_.hook_.call) return;
  --observer_.visits_;
  observer_.visits_.notify_all();
}

void Observer::AwaitOtherThreadsVisits() {
  const uint32_t own = OwnVisits();
  // A write, so that a visit which this does not see acquires the silence.
  for (uint32_t visits = visits_.fetch_add(0); visits != own; visits = visits_.load()) {
    visits_.wait(visits);
  }
}

uint32_t Observer::OwnVisits() const {
  if (!hook_.call) return 0;
  uint32_t own = 0;
  for (const Visit* visit = innermost_visit; visit != nullptr; visit = visit->outer_) {
    own += &visit->observer_ == this ? 1 : 0;
  }
  return own;
}

}  // namespace pannier
