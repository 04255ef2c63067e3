// A crew at work on a fleet, and the faults that befall it.
#ifndef PANNIER_TESTS_FLEET_HISTORY_NEMESIS_H_
#define PANNIER_TESTS_FLEET_HISTORY_NEMESIS_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/random.h"
#include "fleet/history_check.h"
#include "fleet/workload_board.h"
#include "fleet/workload_crew.h"

namespace pannier::history {

// Faults are paced by the workers' calls, not by time, so that a slow machine tests as much.
class Nemesis {
 public:
  explicit Nemesis(uint64_t seed) : random_(seed), crew_(*board_, random_()) {}
  virtual ~Nemesis() = default;

  // Brings about each fault, in a random order, and fails the test for one that has left no sign.
  Verdict Run();

 protected:
  struct Fault {
    std::string name;
    std::function<bool()> bring_about;  // Returns whether there is a sign that it happened.
    int times = 1;
    bool loses_data = false;
  };

  virtual std::vector<Fault> Faults() = 0;
  virtual std::string SettingsFor(size_t seat) const = 0;
  virtual Terms terms() const = 0;

  void StartAll();
  void KillAll();
  size_t AnySeat() { return random_.Below(Crew::kSeats); }

  // Lets the workers make this many calls, and fails the test if they do not.
  void Allow(uint64_t calls, Diet diet = Diet::kEverything);
  // Returns whether `total` comes to exceed `before`.
  static bool Rises(const std::atomic<uint64_t>& total, uint64_t before);

  const Shared<Board> board_;
  Random random_;
  Crew crew_;

 private:
  bool ReplaceWorker();
  bool ReplaceWorkerByFork();
  bool PauseWorker();
  void BringAbout(std::vector<Fault> faults);
};

std::unique_ptr<Nemesis> RingNemesis(uint64_t seed);
std::unique_ptr<Nemesis> ServerNemesis(uint64_t seed, const std::string& program, bool values);

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_HISTORY_NEMESIS_H_
