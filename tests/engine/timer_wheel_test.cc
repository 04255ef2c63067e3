#include "engine/entry/timer_wheel.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "base/random.h"

namespace pannier {
namespace {

struct Alarm : Timer {
  Nanos time = 0;
  int handouts = 0;
  bool rung = false;
};

// A wheel, beside the plain list of its timers.
class Model {
 public:
  size_t size() const { return alarms_.size(); }

  void Add(Nanos span) {
    Alarm& alarm = *alarms_.emplace_back(std::make_unique<Alarm>());
    alarm.time = Later(now_, span);
    wheel_.Add(alarm, alarm.time);
  }

  void Remove(size_t at) {
    TimerWheel::Remove(*alarms_[at]);
    alarms_.erase(alarms_.begin() + static_cast<ptrdiff_t>(at));
  }

  // With fewer `steps` than it takes, the rest is left for later.
  void Advance(Nanos span, size_t steps) {
    now_ = std::min(Later(now_, span), kNever - 1);
    for (Timer* timer = nullptr; steps != 0 && (timer = wheel_.Due(now_)) != nullptr; --steps) {
      auto& alarm = static_cast<Alarm&>(*timer);
      TimerWheel::Remove(alarm);
      ASSERT_LE(++alarm.handouts, 16);
      alarm.rung = alarm.time <= now_;
      if (!alarm.rung) wheel_.Add(alarm, alarm.time);
    }
    std::erase_if(alarms_, [](const auto& alarm) { return alarm->rung; });
    const Nanos earliest = wheel_.Earliest();
    ASSERT_TRUE(steps == 0 || earliest > now_);
    ASSERT_TRUE(!alarms_.empty() || earliest == kNever);
    for (const auto& alarm : alarms_) ASSERT_LE(earliest, alarm->time);
  }

 private:
  TimerWheel wheel_;
  Nanos now_ = 0;
  std::vector<std::unique_ptr<Alarm>> alarms_;
};

TEST(TimerWheel, HandsOutWhatAListWouldAtEveryScale) {
  for (const uint64_t bits : {4, 12, 30, 50, 64}) {
    Model model;
    Random random(bits);
    const auto span = [&] { return random() >> (63 - random.Below(bits)); };
    for (int step = 0; step < 5000; ++step) {
      const uint64_t choice = random.Below(10);
      if (choice < 5 || model.size() == 0) {
        model.Add(span());
      } else if (choice < 8) {
        model.Remove(random.Below(model.size()));
      } else {
        ASSERT_NO_FATAL_FAILURE(model.Advance(span() / 4, choice == 8 ? 3 : SIZE_MAX)) << step;
      }
    }
  }
}

TEST(TimerWheel, TimerAtNeverIsNeverDue) {
  Model model;
  model.Add(kNever);
  model.Add(kNever - 1);
  model.Advance(kNever, SIZE_MAX);
  EXPECT_EQ(model.size(), 1U);
}

}  // namespace
}  // namespace pannier
