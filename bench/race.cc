// Throughput. A repetition is a round, in which every contender serves one case for the same short
// time, so that a ratio within a round is little moved by a machine whose speed drifts.
//
// Takes case=LOAD/KEYS/THREADS... contender=DESCRIPTION... seconds=FOR_EACH_TURN. Keys have 16
// bytes, unless the case ends in /url-SIZE: then they are URLs, and SIZE is the median of their
// values. Gives DESCRIPTION/speed in requests a second, DESCRIPTION/hit_ratio, and the contenders'
// reports.

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <barrier>
#include <optional>
#include <stdexcept>
#include <thread>
#include <utility>

#include "base/random.h"
#include "base/text.h"
#include "base/units.h"
#include "bench/contender.h"
#include "bench/experiment.h"

namespace pannier::bench {
namespace {

// Another contender has run since this one last did, so its popular entries are out of the
// processor's caches. Each thread serves these batches before the clock starts; fewer where there
// are many threads.
size_t ReheatBatches(size_t threads) { return std::clamp<size_t>(32 / threads, 1, 16); }

// Enough that the cache has turned over a few times and a learning policy has settled.
size_t ChurnWarmUp(size_t keys) { return std::max(3 * keys, std::min<size_t>(16 * keys, 1 << 20)); }

// The scheduler may leave new threads on one core for longer than a turn lasts, so they are dealt
// out evenly. A single thread stays free, since a cache may run one of its own beside it.
void TakeCore(size_t thread, size_t threads) {
  cpu_set_t cores;
  if (threads == 1 || sched_getaffinity(0, sizeof cores, &cores) != 0) return;
  const size_t own = thread % CPU_COUNT(&cores);
  for (size_t core = 0, place = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &cores) && place++ != own) CPU_CLR(core, &cores);
  }
  sched_setaffinity(0, sizeof cores, &cores);
}

// To hold every key, `static` also needs room for its list of members.
Sizing SizingOf(const std::string& description, Load load, const Workload& workload) {
  Sizing sizing = workload.SizingFor(load);
  const bool is_static = description.find("policy=static") != std::string::npos;
  if (is_static && load != Load::kChurn) sizing.budget *= 2;
  return sizing;
}

// One contender under one load, filled once for all rounds and numbers of threads.
class Runner {
 public:
  Runner(std::string description, Load load, const Workload& workload)
      : description_(std::move(description)),
        load_(load),
        workload_(workload),
        contender_(MakeContender(description_, SizingOf(description_, load, workload))) {
    if (load != Load::kChurn) {
      contender_->Plan(load, workload.Keys());
      contender_->Serve(Load::kFill, workload.Keys());
      return;
    }
    const size_t batches = ChurnWarmUp(workload.SizingFor(load).keys) / Workload::kBatchSize;
    contender_->Plan(load, workload.FirstBatches(batches));
    for (size_t i = 0; i < batches; ++i) ServeBatch();
  }

  // How far along the stream it got in its last turn, or else while it was filled.
  uint64_t batches_served() const { return next_batch_; }

  void TakeTurn(size_t threads, Seconds length, Figures& figures) {
    next_batch_ = 0;
    contender_->Report();  // Leaves out what came before this turn.
    Clock::time_point start;
    std::barrier ready(threads, [&]() noexcept { start = Clock::now(); });
    std::vector<Stint> stints(threads);
    {
      std::vector<std::jthread> workers;
      workers.reserve(threads);
      for (size_t thread = 0; thread < threads; ++thread) {
        workers.emplace_back([&, thread] {
          TakeCore(thread, threads);
          for (size_t i = 0; i < ReheatBatches(threads); ++i) ServeBatch();
          ready.arrive_and_wait();
          stints[thread] = ServeUntil(start + std::chrono::duration_cast<Clock::duration>(length));
        });
      }
    }
    Stint all;
    for (const Stint& stint : stints) all.Add(stint);
    if (load_ == Load::kRead && all.hits != all.gets) {
      throw std::runtime_error("not every key is resident in " + Quote(description_));
    }
    Figures own = contender_->Report();
    own["speed"] = static_cast<double>(all.requests) / Seconds(all.end - start).count();
    own["hit_ratio"] = static_cast<double>(all.hits) / static_cast<double>(all.gets);
    for (const auto& [name, figure] : own) figures[description_ + "/" + name] = figure;
  }

 private:
  struct Stint {
    void Add(const Stint& other) {
      requests += other.requests;
      gets += other.gets;
      hits += other.hits;
      end = std::max(end, other.end);
    }

    uint64_t requests = 0;
    uint64_t gets = 0;
    uint64_t hits = 0;
    Clock::time_point end = {};
  };

  Stint ServeUntil(Clock::time_point deadline) {
    Stint stint;
    while (stint.end < deadline) {
      const Tally tally = ServeBatch();
      stint.Add({Workload::kBatchSize, tally.gets, tally.hits, Clock::now()});
    }
    return stint;
  }

  // Threads share one place in the stream, so none repeats another's requests.
  Tally ServeBatch() {
    const uint64_t batch = next_batch_.fetch_add(1, std::memory_order_relaxed);
    return contender_->Serve(load_, workload_.Batch(batch));
  }

  const std::string description_;
  const Load load_;
  const Workload& workload_;
  const std::unique_ptr<Contender> contender_;
  std::atomic<uint64_t> next_batch_ = 0;
};

struct Case {
  static Case Parse(std::string_view text) {
    constexpr std::string_view kUrl = "url-";
    const std::map<std::string_view, Load> loads = {
        {"read", Load::kRead}, {"mixed", Load::kMixed}, {"churn", Load::kChurn}};
    const std::vector<std::string_view> parts = Split(text, '/');
    const bool urls = parts.size() == 4 && parts[3].starts_with(kUrl);
    if ((parts.size() == 3 || urls) && loads.contains(parts[0])) {
      Case parsed = {loads.at(parts[0]), ParseCount(parts[1]), ParseCount(parts[2]), std::nullopt};
      if (urls) parsed.url_value_size = ParseSize(parts[3].substr(kUrl.size()));
      if (parsed.keys > 0 && parsed.keys <= UINT32_MAX && parsed.threads > 0) return parsed;
    }
    throw std::invalid_argument(
        "expected a case such as read/65536/2 or churn/50000/1/url-6kB, got " + Quote(text));
  }

  // The ceiling only reads, and neither it nor HyperClockCache takes keys of other than 16 bytes.
  bool Suits(const std::string& contender) const {
    if (contender == "flat_hash_set") return load == Load::kRead && !url_value_size;
    return contender != "rocksdb_hyper_clock" || !url_value_size;
  }

  Load load;
  uint64_t keys;
  uint64_t threads;
  std::optional<uint64_t> url_value_size;
};

// One set of keys, and the contenders that serve it under each load.
class Track {
 public:
  explicit Track(const Case& race)
      : workload_(race.url_value_size ? Workload::OfUrls(race.keys, *race.url_value_size)
                                      : Workload::OfFixedKeys(race.keys)) {}

  // All start at the head of the stream, so they get the same requests, and none has had them
  // before.
  Figures RunRound(const Case& race, const std::vector<std::string>& contenders, Seconds turn) {
    Runners& runners = runners_[race.load];
    if (runners.empty()) {
      for (const std::string& contender : contenders) {
        if (!race.Suits(contender)) continue;
        runners.push_back(std::make_unique<Runner>(contender, race.load, *workload_));
      }
      RedrawWhatWasServed(runners);
    }
    std::shuffle(runners.begin(), runners.end(), random_);
    Figures figures;
    for (const auto& runner : runners) runner->TakeTurn(race.threads, turn, figures);
    RedrawWhatWasServed(runners);
    return figures;
  }

 private:
  using Runners = std::vector<std::unique_ptr<Runner>>;

  void RedrawWhatWasServed(const Runners& runners) {
    uint64_t furthest = 0;
    for (const auto& runner : runners) furthest = std::max(furthest, runner->batches_served());
    workload_->Redraw(furthest);
  }

  const std::unique_ptr<Workload> workload_;
  Random random_{1};
  std::map<Load, Runners> runners_;
};

class Field {
 public:
  explicit Field(const Arguments& arguments)
      : contenders_(arguments.All("contender")), turn_(ParseNumber(arguments.One("seconds"))) {}

  Figures RunRound(const Case& race) {
    Track& track = tracks_.try_emplace({race.keys, race.url_value_size}, race).first->second;
    return track.RunRound(race, contenders_, turn_);
  }

 private:
  const std::vector<std::string> contenders_;
  const Seconds turn_;
  std::map<std::pair<uint64_t, std::optional<uint64_t>>, Track> tracks_;
};

}  // namespace

std::vector<Experiment> Races(const Arguments& arguments) {
  const auto field = std::make_shared<Field>(arguments);
  std::vector<Experiment> races;
  for (const std::string& name : arguments.All("case")) {
    races.push_back({name, [field, race = Case::Parse(name)] { return field->RunRound(race); }});
  }
  return races;
}

}  // namespace pannier::bench
