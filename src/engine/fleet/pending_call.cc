#include "engine/fleet/pending_call.h"

#include <algorithm>
#include <iterator>
#include <new>
#include <utility>

#include "base/thread.h"

namespace pannier {

PendingCall::Listeners PendingCall::End(Future::Result result) {
  Listeners listeners;
  {
    const std::scoped_lock lock(mutex_);
    if (std::exchange(ended_, true)) return listeners;
    result_ = std::move(result);
    listeners.swap(listeners_);
  }
  wake_.notify_all();
  return listeners;
}

void Append(PendingCall::Listeners& all, PendingCall::Listeners more) noexcept try {
  if (all.empty()) return all.swap(more);
  std::ranges::move(more, std::back_inserter(all));
} catch (const std::bad_alloc&) {
  return;
}

bool Future::Wait(std::chrono::milliseconds limit) noexcept {
  if (call_ == nullptr) return true;
  result_ = {call_->if_unanswered};
  if (!call_->was_forked()) {
    const Nanos now = SystemTime();
    const auto left = CeilMilliseconds(call_->deadline - std::min(call_->deadline, now));
    std::unique_lock lock(call_->mutex_);
    const std::chrono::milliseconds wait = BoundedWait(std::min(limit, left));
    if (wait.count() != 0) call_->wake_.wait_for(lock, wait, [&] { return call_->ended_; });
    if (!call_->ended_ && limit < left) return false;
    if (call_->ended_) result_ = std::move(call_->result_);
  }
  call_.reset();
  return true;
}

void Future::WhenReady(std::function<void()> ready) {
  if (call_ != nullptr && !call_->was_forked()) {
    const std::scoped_lock lock(call_->mutex_);
    if (!call_->ended_) return call_->listeners_.push_back(std::move(ready));
  }
  ready();
}

}  // namespace pannier
