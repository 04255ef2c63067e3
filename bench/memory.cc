// How much the process grows as new keys stream through one cache. It needs a process of its own.
//
// Takes contender=DESCRIPTION budget=SIZE, sizes=DISTRIBUTION for each phase, and written=BUDGETS
// for how much each phase writes.
// Gives peak_growth and growth in bytes, and the entries and their payload at the end.

#include <algorithm>
#include <latch>
#include <semaphore>
#include <thread>

#include "base/random.h"
#include "base/units.h"
#include "bench/contender.h"
#include "bench/experiment.h"
#include "replay/distribution.h"
#include "replay/machine.h"

namespace pannier::bench {
namespace {

// Resident memory is read, and survivors are used, each time this much has been written.
constexpr uint64_t kStride = 1 << 20;

// Survivors are the oldest entries that stay in use: so many that each page of small ones has some.
constexpr uint64_t kSurvivorSpacing = 20;
constexpr uint64_t kBudgetPerEarlyKey = 256;
constexpr uint64_t kSurvivorsPerStride = 1000;

// So that a policy has reuse to learn from, a recent key is read after every few new ones. Recent
// keys are those that make up this share of the budget.
constexpr uint64_t kPutsPerReread = 4;
constexpr double kRecentShare = 0.25;

// A run of keys whose sizes come from one distribution.
struct Phase {
  size_t ValueSize(uint64_t key) const {
    Random random(key);
    return std::clamp<size_t>(static_cast<size_t>(sizes(random)), 1, kLargestValueSize);
  }

  double MeanEntrySize() const {
    constexpr uint64_t kDraws = 10'000;
    uint64_t sum = 0;
    for (uint64_t key = 0; key < kDraws; ++key) sum += kKeySize + ValueSize(key);
    return static_cast<double>(sum) / kDraws;
  }

  Distribution sizes;
  uint64_t first_key = 0;
  uint64_t end_key = 0;
  uint64_t recent_keys = 0;
};

class Scenario {
 public:
  explicit Scenario(const Arguments& arguments)
      : description_(arguments.One("contender")), budget_(ParseSize(arguments.One("budget"))) {
    const double bytes = ParseNumber(arguments.One("written")) * static_cast<double>(budget_);
    uint64_t keys = 0;
    for (const std::string& sizes : arguments.All("sizes")) {
      Phase& phase = phases_.emplace_back(Phase{Distribution::OfSizes(sizes), keys});
      const double mean = phase.MeanEntrySize();
      phase.end_key = keys += static_cast<uint64_t>(bytes / mean) + 1;
      phase.recent_keys = static_cast<uint64_t>(kRecentShare * budget_ / mean) + 1;
    }
    mean_entry_size_ = static_cast<size_t>(bytes * phases_.size() / keys) + 1;
  }

  Figures Run() {
    ReleaseFreeMemory();
    const uint64_t before = ResidentMemory();
    cache_ = MakeContender(description_, {0, budget_, mean_entry_size_});

    // Each phase has a writer of its own. Earlier ones live on, as in a pool: an allocator would
    // hand the memory of a thread that has ended to the next.
    std::latch over(1);
    std::vector<std::jthread> writers;
    std::counting_semaphore<1> written(0);
    for (const Phase& phase : phases_) {
      writers.emplace_back([&] {
        Write(phase);
        written.release();
        over.wait();
      });
      written.acquire();
    }
    const uint64_t after = ResidentMemory();
    over.count_down();

    Figures figures = Census();
    figures["growth"] = static_cast<double>(after - before);
    figures["peak_growth"] = static_cast<double>(std::max(peak_, after) - before);
    return figures;
  }

 private:
  void Write(const Phase& phase) {
    Random random(phase.first_key);
    uint64_t bytes = 0;
    for (uint64_t key = phase.first_key; key < phase.end_key; ++key) {
      const size_t size = phase.ValueSize(key);
      Use(key, size);
      if (key % kPutsPerReread == 0) {
        const uint64_t recent = std::min(phase.recent_keys, key - phase.first_key + 1);
        cache_->Get(Request::Numbered(key - random.Below(recent)));
      }
      bytes += kKeySize + size;
      if (bytes < kStride) continue;
      bytes -= kStride;
      UseSurvivors(key);
      peak_ = std::max(peak_, ResidentMemory());
    }
  }

  void UseSurvivors(uint64_t latest_key) {
    if (phases_.size() == 1) return;
    const Phase& first = phases_.front();
    const uint64_t early = std::min({budget_ / kBudgetPerEarlyKey, first.end_key - 1, latest_key});
    for (uint64_t i = 0; i < kSurvivorsPerStride; ++i) {
      survivor_ += kSurvivorSpacing;
      if (survivor_ > early) survivor_ = 0;
      Use(survivor_, first.ValueSize(survivor_));
    }
  }

  void Use(uint64_t key, size_t value_size) {
    const Request request = Request::Numbered(key);
    if (!cache_->Get(request)) cache_->Put(request, value_size);
  }

  // A cache that does not say what it holds is asked for every key.
  Figures Census() {
    if (Figures told = cache_->Report(); told.contains("entries")) return told;
    uint64_t entries = 0;
    uint64_t payload = 0;
    for (const Phase& phase : phases_) {
      for (uint64_t key = phase.first_key; key < phase.end_key; ++key) {
        if (!cache_->Get(Request::Numbered(key))) continue;
        ++entries;
        payload += kKeySize + phase.ValueSize(key);
      }
    }
    return {{"entries", entries}, {"payload", payload}};
  }

  const std::string description_;
  const uint64_t budget_;
  std::vector<Phase> phases_;
  size_t mean_entry_size_ = 0;
  std::unique_ptr<Contender> cache_;
  uint64_t survivor_ = 0;
  uint64_t peak_ = 0;
};

}  // namespace

std::vector<Experiment> MemoryExperiments(const Arguments& arguments) {
  const auto scenario = std::make_shared<Scenario>(arguments);
  return {{"memory", [scenario] { return scenario->Run(); }}};
}

}  // namespace pannier::bench
