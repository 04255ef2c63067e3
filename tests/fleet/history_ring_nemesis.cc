#include <cstdint>

#include "engine/fleet/ring/ring_file.h"
#include "engine/support/fleet_settings.h"
#include "fleet/history_nemesis.h"
#include "fleet/real_server.h"

namespace pannier::history {
namespace {

class OnRing final : public Nemesis {
 public:
  using Nemesis::Nemesis;

 private:
  std::vector<Fault> Faults() override {
    return {{"overrun", [this] { return Overrun(); }, 6},
            {"damage", [this] { return Damage(); }, 6},
            {"calm", [this] { return Allow(10'000), true; }, 4}};
  }

  std::string SettingsFor(size_t /*seat*/) const override {
    return "budget=16MiB fleet.ring_size=1MiB fleet=host:" + folder_ / "ring";
  }

  Terms terms() const override { return {}; }

  // Stops a worker until the others have appended this much. Returns where they began.
  uint64_t LeaveBehind(size_t seat, uint64_t bytes) {
    crew_.Stop(seat);
    const uint64_t start = file_.head();
    Eventually([&] { return file_.head() - start > bytes; });
    return start;
  }

  bool Overrun() {
    const size_t seat = AnySeat();
    LeaveBehind(seat, kSmallestRing + random_.Below(kSmallestRing));
    return ContinueAndSeeClear(seat);
  }

  // Of records that a worker has yet to read.
  bool Damage() {
    constexpr uint64_t kBytes = kSmallestRing / 16;
    const size_t seat = AnySeat();
    const uint64_t start = LeaveBehind(seat, kBytes);
    // Each record starts on such a line, and has more of its header at this place in it.
    const uint64_t place = random_.Below(32);
    for (uint64_t line = 0; line < kBytes; line += 64) {
      file_.records()[(start + line + place) % kSmallestRing] ^= 1;
    }
    return ContinueAndSeeClear(seat);
  }

  bool ContinueAndSeeClear(size_t seat) {
    const uint64_t clears = board_->clears;
    board_->diet = Diet::kReads;
    crew_.Continue(seat);
    return Rises(board_->clears, clears);
  }

  const TemporaryFolder folder_;
  RingFile file_{folder_ / "ring", kSmallestRing, 0600};
};

}  // namespace

std::unique_ptr<Nemesis> RingNemesis(uint64_t seed) { return std::make_unique<OnRing>(seed); }

}  // namespace pannier::history
