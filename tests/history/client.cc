#include "history/client.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "engine/engine.h"
#include "engine/support/interleave.h"

#if defined(__SANITIZE_THREAD__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif

namespace pannier::history {
namespace {

// Up to this many keys, calls that touch all of them have their full weight.
constexpr uint64_t kFewKeys = 200;

// A yield lets the threads on this core overtake, and a sleep those on the others too.
constexpr uint64_t kYieldsForEachSleep = 4;
constexpr std::chrono::microseconds kSleep{20};

thread_local Random delays(0);
thread_local uint64_t points_for_each_delay = 0;

void Delay() {
  if (delays.Below(points_for_each_delay) != 0) return;
  if (delays.Below(kYieldsForEachSleep) == 0) return std::this_thread::sleep_for(kSleep);
  std::this_thread::yield();
}

}  // namespace

// ThreadSanitizer ignores fences. It would take an ordered counter for the synchronisation that the
// cache must provide, and then find no race between calls that do not overlap.
Ticket Scene::NextTicket() {
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const Ticket ticket = tickets.fetch_add(1, std::memory_order_relaxed) + 1;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return ticket;
}

const std::vector<Client::Call>& Client::Calls() {
  static const std::vector<Call> calls = {
      {"Get", &Client::Get, Call::kOneKey, 30'000},
      {"GetMany", &Client::GetMany, Call::kOneKey, 3000},
      {"GetOrClaim", &Client::GetOrClaim, Call::kOneKey, 20'000},
      {"Put", &Client::Put, Call::kOneKey, 22'000},
      {"Put if unchanged", &Client::Swap, Call::kOneKey, 5000},
      {"Put by token", &Client::SwapByToken, Call::kOneKey, 5000},
      {"PutObject", &Client::PutObject, Call::kOneKey, 3000},
      {"Reserve", &Client::Reserve, Call::kOneKey, 3000},
      {"Erase", &Client::Erase, Call::kOneKey, 5000},
      {"AdvanceClock", &Client::AdvanceClock, Call::kOneKey, 1000},
      {"GetStats", &Client::GetStats, Call::kOneKey, 100},
      {"StartTrace or StopTrace", &Client::Trace, Call::kOneKey, 60},
      {"EraseTag", &Client::EraseTag, Call::kAllKeys, 1500},
      {"ErasePrefix or EraseIf", &Client::EraseGroup, Call::kAllKeys, 300},
      {"Clear", &Client::Clear, Call::kAllKeys, 80},
      {"ForEach", &Client::ForEach, Call::kAllKeys, 100},
      {"Maintain", &Client::Maintain, Call::kAllKeys, 200},
      {"SetBudget", &Client::SetBudget, Call::kAllKeys, 300},
      {"Save", &Client::Save, Call::kAllKeys, 80},
      {"Load or SetWorkingSet", &Client::Restore, Call::kAllKeys, 200},
      {"Prefetch", &Client::Prefetch, Call::kAllKeys, 80},
  };
  return calls;
}

// Some clients hold more pins than a thread has slots.
Client::Client(Scene& scene, size_t number)
    : scene_(scene),
      number_(number),
      random_(Mix(scene.plan.seed) + number),
      calls_by_kind_(Calls().size()),
      pins_(number) {}

void Client::Run() {
  const Plan& plan = scene_.plan;
  // Apart from the others, whose use depends on what the cache answers: a seed fixes the calls.
  Random kinds(random_());
  delays = Random(random_());
  points_for_each_delay = plan.points_for_each_delay;
  Scatter();
  this_threads_interleaver = Delay;

  std::vector<uint64_t> sums;
  uint64_t sum = 0;
  for (const Call& call : Calls()) {
    sum += call.weight * (call.reach == Call::kAllKeys ? std::min(plan.keys, kFewKeys) : plan.keys);
    sums.push_back(sum);
  }
  for (; calls_ < plan.calls; ++calls_) {
    const size_t kind = std::ranges::upper_bound(sums, kinds.Below(sum)) - sums.begin();
    (this->*Calls()[kind].make)();
    ++calls_by_kind_[kind];
    Delay();
  }
}

void Client::CallFromHook() {
  if (in_hook_ || !OneIn(16)) return;
  in_hook_ = true;
  OneIn(2) ? Get() : Put();
  in_hook_ = false;
}

Counts Client::counts() const {
  Counts counts = {{"all calls", calls_},
                   {"values checked", history_.reads.size()},
                   {"values restored", history_.restores.size()},
                   {"waits for a load", waits_}};
  for (size_t kind = 0; kind < Calls().size(); ++kind) {
    counts[Calls()[kind].name] = calls_by_kind_[kind];
  }
  return counts;
}

Nanos Client::Now() const { return Engine::Of(cache()).clock.Now(); }

std::string Client::PathOf(std::string_view kind) const {
  return scene_.folder / (std::to_string(number_) + "." + std::string(kind));
}

}  // namespace pannier::history
