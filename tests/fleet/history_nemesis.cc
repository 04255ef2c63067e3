#include "fleet/history_nemesis.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <utility>

#include "fleet/real_server.h"

namespace pannier::history {

Verdict Nemesis::Run() {
  std::vector<Fault> all = Faults();
  all.insert(all.end(), {{"kill", [this] { return ReplaceWorker(); }, 3},
                         {"fork", [this] { return ReplaceWorkerByFork(); }, 4},
                         {"stop", [this] { return PauseWorker(); }, 2}});
  // Counters are checked until something may have reset them, so those faults come last.
  std::vector<Fault> first;
  std::vector<Fault> last;
  for (const Fault& fault : all) {
    for (int i = 0; i < fault.times; ++i) {
      (fault.loses_data || i % 2 == 1 ? last : first).push_back(fault);
    }
  }
  Terms present_terms = terms();
  StartAll();
  Allow(2000);
  BringAbout(std::move(first));
  present_terms.first_loss = board_->journal.TakeTicket();
  board_->may_clear = true;
  BringAbout(std::move(last));
  crew_.Dismiss();
  return Judge(board_->journal.calls(), present_terms);
}

void Nemesis::StartAll() {
  for (size_t seat = 0; seat < Crew::kSeats; ++seat) crew_.Start(seat, SettingsFor(seat));
}

void Nemesis::KillAll() {
  for (size_t seat = 0; seat < Crew::kSeats; ++seat) crew_.Kill(seat);
}

void Nemesis::Allow(uint64_t calls, Diet diet) {
  if (testing::Test::HasFailure()) return;
  board_->diet = diet;
  const Journal& journal = board_->journal;
  const uint64_t goal = journal.size() + calls;
  EXPECT_TRUE(Eventually([&] { return journal.size() >= goal || journal.is_full(); }))
      << "the workers are held up";
}

bool Nemesis::Rises(const std::atomic<uint64_t>& total, uint64_t before) {
  return Eventually([&] { return total > before; });
}

bool Nemesis::ReplaceWorker() {
  const size_t seat = AnySeat();
  crew_.Kill(seat);
  crew_.Start(seat, SettingsFor(seat));
  return true;
}

// From a seat with the same settings.
bool Nemesis::ReplaceWorkerByFork() {
  const size_t seat = AnySeat();
  crew_.Kill(seat);
  if (!crew_.Fork(seat, seat ^ 1)) crew_.Start(seat, SettingsFor(seat));
  Allow(300);
  return true;
}

bool Nemesis::PauseWorker() {
  const size_t seat = AnySeat();
  crew_.Stop(seat);
  Allow(600);
  crew_.Continue(seat);
  return true;
}

void Nemesis::BringAbout(std::vector<Fault> faults) {
  std::shuffle(faults.begin(), faults.end(), random_);
  for (const Fault& fault : faults) {
    if (testing::Test::HasFailure()) return;
    SCOPED_TRACE(fault.name);
    EXPECT_TRUE(fault.bring_about()) << "the fault has left no sign";
    Allow(500, Diet::kReads);
    Allow(800);
  }
}

}  // namespace pannier::history
