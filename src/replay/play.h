// The loop that every pass over a trace shares.
#ifndef PANNIER_REPLAY_PLAY_H_
#define PANNIER_REPLAY_PLAY_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "replay/trace.h"

namespace pannier {

// Is told now and then, on any thread, what share of some work is done. It may be empty.
using Progress = std::function<void(double share)>;

// Turns the steps of several passes over a trace, on any threads, into one Progress.
class StepMeter {
 public:
  StepMeter(const Trace& trace, size_t passes, Progress progress)
      : total_(static_cast<double>(trace.steps()) * static_cast<double>(passes)),
        progress_(std::move(progress)) {}

  void Add(uint64_t steps) {
    if (progress_) progress_(static_cast<double>(done_ += steps) / total_);
  }

 private:
  const double total_;
  const Progress progress_;
  std::atomic<uint64_t> done_ = 0;
};

// Gives each step to `visit`, and its key to `prefetch` a little earlier. With many keys, waiting
// for each one's memory in turn would be most of the time.
template <typename Prefetch, typename Visit>
void ForEachStep(const Trace& trace, StepMeter& meter, Prefetch prefetch, Visit visit) {
  constexpr uint64_t kBatch = 256;
  constexpr uint64_t kLookahead = 16;
  constexpr uint64_t kStepsBetweenReports = 1 << 15;
  std::array<Request, kBatch> storage;
  Trace::Reader reader(trace);
  uint64_t reported = 0;
  for (uint64_t done = 0; done < trace.steps();) {
    const std::span batch(storage.data(), std::min(kBatch, trace.steps() - done));
    reader.Fill(batch);
    for (size_t i = 0; i < batch.size() + kLookahead; ++i) {
      if (i < batch.size() && batch[i].action != Action::kClear) prefetch(batch[i].key);
      if (i >= kLookahead) visit(batch[i - kLookahead]);
    }
    done += batch.size();
    if (done - reported >= kStepsBetweenReports || done == trace.steps()) {
      meter.Add(done - std::exchange(reported, done));
    }
  }
}

// A span of a trace's time, as at most 292 years, which a signed number holds too.
inline Nanos ElapsedNanos(double seconds) {
  constexpr double kLatest = 9.2e18;
  const double time = std::round(seconds * kSecond);
  return time > 0 ? static_cast<Nanos>(std::min(time, kLatest)) : 0;
}

// Returns whether the step is a request that hits. `missed` marks the keys whose last lookup did.
template <typename Host>
bool Take(const Request& step, Host& host, std::vector<bool>& missed) {
  switch (step.action) {
    case Action::kGet:
      if (host.Lookup(step.key, step.size, step.cost)) return true;
      host.Fill(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kLookup:
      missed[step.key] = !host.Lookup(step.key, step.size, step.cost);
      return !missed[step.key];
    case Action::kFill:
      if (missed[step.key]) host.Fill(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kPut:
      host.Put(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kErase:
      host.Erase(step.key);
      break;
    case Action::kClear:
      host.Clear();
  }
  return false;
}

// Sends the trace through a host that has the calls of a SimulatedCache, and gives `count` each
// request and whether it hit.
template <typename Host, typename Count>
void Play(const Trace& trace, StepMeter& meter, Host& host, Count count) {
  std::vector<bool> missed(trace.unique_keys());
  double time = trace.start_time();
  ForEachStep(
      trace, meter, [&](uint32_t key) { host.Prefetch(key); },
      [&](const Request& step) {
        if (step.time > time) {
          time = step.time;
          host.AdvanceClockTo(ElapsedNanos(time - trace.start_time()));
        }
        const bool hit = Take(step, host, missed);
        if (step.is_request()) count(step, hit);
      });
}

}  // namespace pannier

#endif  // PANNIER_REPLAY_PLAY_H_
