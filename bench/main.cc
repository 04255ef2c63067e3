// Registers LOAD/keys:N/CONTENDER for one and two threads. docs/benchmarks.md gives the method.
// Beside Google Benchmark's flags it takes --settings=TEXT, for Pannier.

#include <benchmark/benchmark.h>
#include <jemalloc/jemalloc.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <exception>
#include <functional>
#include <map>
#include <mutex>
#include <utility>

#include "bench/contender.h"
#include "bench/workload.h"

namespace pannier::bench {
namespace {

using Factory = std::function<std::unique_ptr<Contender>(const Sizing&)>;

// Churn is timed only after this many requests for each key, when the cache has turned over a few
// times, and after no fewer requests than a learning policy needs.
constexpr size_t kChurnWarmUpPerKey = 3;
constexpr size_t kLeastChurnWarmUp = 1 << 20;

// Another contender has run since this one last did, so its popular entries are out of the
// processor's caches. Each thread serves these batches before the clock starts.
constexpr int kReheatBatches = 16;

const Workload& WorkloadOf(uint32_t keys) {
  static std::map<uint32_t, Workload> workloads;
  return workloads.try_emplace(keys, keys).first->second;
}

// One contender under one load. It is filled on first use, and kept for every repetition.
class Case {
 public:
  Case(Load load, uint32_t keys, Factory factory)
      : load_(load), keys_(keys), factory_(std::move(factory)) {}

  void Run(benchmark::State& state) {
    std::call_once(prepared_, [this] { Prepare(); });
    for (int i = 0; i < kReheatBatches; ++i) ServeBatch();

    Tally total;
    while (state.KeepRunningBatch(Workload::kBatchSize)) {
      const Tally tally = ServeBatch();
      benchmark::DoNotOptimize(total.touched += tally.touched);
      total.gets += tally.gets;
      total.hits += tally.hits;
    }
    state.SetItemsProcessed(state.iterations());
    state.counters["gets"] = static_cast<double>(total.gets);
    state.counters["hits"] = static_cast<double>(total.hits);
    if (load_ == Load::kRead && total.hits != total.gets) {
      state.SkipWithError("not every key is resident");
    }
  }

 private:
  void Prepare() {
    workload_ = &WorkloadOf(keys_);
    contender_ = factory_(workload_->SizingFor(load_));
    if (load_ != Load::kChurn) {
      contender_->Fill(workload_->keys());
      return;
    }
    const size_t requests = std::max(keys_ * kChurnWarmUpPerKey, kLeastChurnWarmUp);
    for (size_t i = 0; i < requests / Workload::kBatchSize; ++i) ServeBatch();
  }

  // Threads and repetitions share one place in the stream, so none repeats another's requests.
  Tally ServeBatch() {
    const uint64_t batch = next_batch_.fetch_add(1, std::memory_order_relaxed);
    return contender_->Serve(load_, workload_->Batch(batch));
  }

  const Load load_;
  const uint32_t keys_;
  const Factory factory_;
  std::once_flag prepared_;
  const Workload* workload_ = nullptr;
  std::unique_ptr<Contender> contender_;
  std::atomic<uint64_t> next_batch_ = 0;
};

std::map<std::string, Factory> ContendersFor(Load load, const std::string& settings) {
  std::map<std::string, Factory> all;
  all["pannier"] = [settings](const Sizing& sizing) { return MakePannier(sizing, settings); };
#ifdef PANNIER_HAVE_ROCKSDB
  all["rocksdb_lru"] = MakeRocksDbLru;
  all["rocksdb_hyper_clock"] = MakeRocksDbHyperClock;
#endif
#ifdef PANNIER_HAVE_LEVELDB
  all["leveldb"] = MakeLevelDb;
#endif
  if (load == Load::kRead) all["flat_hash_set"] = MakeFlatHashSet;
  return all;
}

void RegisterCases(const std::string& settings) {
  const std::map<Load, std::string> loads = {
      {Load::kRead, "read"}, {Load::kMixed, "mixed"}, {Load::kChurn, "churn"}};
  for (const auto& [load, load_name] : loads) {
    for (const uint32_t keys : {65'536, 1'000'000}) {
      for (const auto& [contender, factory] : ContendersFor(load, settings)) {
        const std::string name = load_name + "/keys:" + std::to_string(keys) + "/" + contender;
        const auto shared = std::make_shared<Case>(load, keys, factory);
        const auto run = [shared](benchmark::State& state) { shared->Run(state); };
        benchmark::RegisterBenchmark(name.c_str(), run)->UseRealTime()->Threads(1)->Threads(2);
      }
    }
  }
}

std::string JemallocVersion() {
  const char* version = "";
  size_t size = sizeof(const char*);
  mallctl("version", static_cast<void*>(&version), &size, nullptr, 0);
  return version;
}

int Main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  constexpr std::string_view kFlag = "--settings=";
  std::string settings;
  if (argc == 2 && std::string_view(argv[1]).starts_with(kFlag)) {
    settings = argv[1] + kFlag.size();
  } else if (benchmark::ReportUnrecognizedArguments(argc, argv)) {
    return 1;
  }
  // Bad settings fail here, not minutes into the run.
  MakePannier({.keys = 0, .budget = 64 << 20, .mean_entry_size = 0}, settings);

  benchmark::AddCustomContext("jemalloc", JemallocVersion());
  benchmark::AddCustomContext("pannier_settings", settings);
  RegisterCases(settings);
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 1;
}

}  // namespace
}  // namespace pannier::bench

int main(int argc, char** argv) {
  try {
    return pannier::bench::Main(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pannier_bench: %s\n", error.what());
    return 1;
  }
}
