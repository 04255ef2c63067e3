#include "engine/ops/access.h"

#include <algorithm>
#include <new>

namespace pannier {
namespace {

// States are paid for in advance up to this part of the budget, within these numbers of them.
constexpr uint64_t kAllowancesInBudget = 512;
constexpr uint64_t kLeastPrepaidThreads = 2;
constexpr uint64_t kMostPrepaidThreads = 64;

// Further threads share the common state once states take this part of the budget.
constexpr uint64_t kThreadLimitsInBudget = 16;

bool HasRoomForThreadState(const Core& core) {
  const ThreadStates& threads = core.memory.threads;
  const uint64_t most = core.memory.budget.total() / kThreadLimitsInBudget / threads.thread_bytes();
  return threads.size() < std::max(most, kLeastPrepaidThreads) && !core.closed;
}

}  // namespace

uint64_t ThreadAllowance(const Memory& memory) {
  const uint64_t charge = memory.threads.ChargeToAdd();
  return std::clamp(memory.budget.total() / kAllowancesInBudget, kLeastPrepaidThreads * charge,
                    kMostPrepaidThreads * charge);
}

ThreadState& AddThreadState(Core& core) {
  ThreadStates& threads = core.memory.threads;
  if (ClaimThreadNumber() == kNoThreadNumber) return threads.common();
  // An earlier thread with the same number may have left one.
  if (ThreadState* const thread = threads.Own()) return *thread;
  if (!HasRoomForThreadState(core)) return threads.common();

  DeferredCallbacks callbacks = core.NewCallbacks();
  const MutexLock lock(threads.common().mutex);
  WriteContext writer(core.memory, threads.common(), callbacks);
  const uint64_t charge = threads.ChargeToAdd();
  const uint64_t prepaid = std::min(charge, core.thread_allowance);
  // Other threads may have added theirs while this one waited for the lock.
  if (!HasRoomForThreadState(core) ||
      core.evictor.MakeRoom(charge - prepaid, nullptr, core.Now(writer), writer) != Status::kOk) {
    return threads.common();
  }
  try {
    threads.Add();
  } catch (const std::bad_alloc&) {
    return threads.common();
  }
  core.thread_allowance -= prepaid;
  writer.Spend(charge - prepaid);
  writer.ReturnAllCredit();
  core.memory.budget.MarkPermanent(charge - prepaid);
  core.memory.budget.ShareAmong(threads.size());
  core.requests.ShareAmong(threads.size());
  return *threads.Own();
}

}  // namespace pannier
