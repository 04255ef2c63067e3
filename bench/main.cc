// Runs one instrument under Google Benchmark, which repeats and interleaves its experiments and
// prints their figures. What to measure, and the targets, are in tables/.

#include <benchmark/benchmark.h>

#include <cstdio>
#include <cstdlib>
#include <exception>
#include <stdexcept>
#include <string_view>

#include "base/text.h"
#include "bench/contender.h"
#include "bench/experiment.h"

// Null unless the process has jemalloc.
extern "C" [[gnu::weak]] int mallctl(  // NOLINT(readability-identifier-naming)
    const char* name, void* old_value, size_t* old_size, void* new_value, size_t new_size);

namespace pannier::bench {
namespace {

constexpr const char* kUsage =
    "expected race, latency, fleet, memory or compression, then NAME=VALUE... and Google "
    "Benchmark's "
    "flags, as in\n"
    "  race case=read/65536/2 'contender=pannier policy=lru' contender=leveldb seconds=1\n"
    "or else peers, which lists the other caches that this build has";

std::vector<Experiment> ExperimentsOf(std::string_view instrument, const Arguments& arguments) {
  if (instrument == "race") return Races(arguments);
  if (instrument == "latency") return LatencyExperiments(arguments);
  if (instrument == "fleet") return FleetExperiments(arguments);
  if (instrument == "memory") return MemoryExperiments(arguments);
  if (instrument == "compression") return CompressionExperiments(arguments);
  throw std::invalid_argument(kUsage);
}

void Register(const Experiment& experiment) {
  const auto run = [experiment](benchmark::State& state) {
    while (state.KeepRunning()) {
      for (const auto& [name, figure] : experiment.run()) state.counters[name] = figure;
    }
  };
  benchmark::RegisterBenchmark(experiment.name.c_str(), run)->Iterations(1);
}

std::string AllocatorName() {
  if (mallctl == nullptr) return "system";
  const char* version = "";
  size_t size = sizeof(const char*);
  mallctl("version", static_cast<void*>(&version), &size, nullptr, 0);
  return std::string("jemalloc ") + version;
}

int Main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (argc < 2) throw std::invalid_argument(kUsage);
  if (std::string_view(argv[1]) == "peers") {
    for (const std::string& name : PeerNames()) std::puts(name.c_str());
    return 0;
  }
  const Arguments arguments({argv + 2, argv + argc});
  for (const Experiment& experiment : ExperimentsOf(argv[1], arguments)) Register(experiment);
  benchmark::AddCustomContext("allocator", AllocatorName());
  return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 1;
}

}  // namespace

Arguments::Arguments(std::span<char* const> words) {
  for (const std::string word : words) {
    const size_t equals = word.find('=');
    if (equals == std::string::npos || word.starts_with('-')) {
      throw std::invalid_argument("expected NAME=VALUE, got " + Quote(word));
    }
    values_[word.substr(0, equals)].push_back(word.substr(equals + 1));
  }
}

const std::vector<std::string>& Arguments::All(const std::string& name) const {
  const auto found = values_.find(name);
  if (found == values_.end()) throw std::invalid_argument("expected " + name + "=VALUE");
  return found->second;
}

const std::string& Arguments::One(const std::string& name) const {
  if (All(name).size() > 1) throw std::invalid_argument(name + " is given twice");
  return All(name).front();
}

}  // namespace pannier::bench

int main(int argc, char** argv) {
  try {
    const int status = pannier::bench::Main(argc, argv);
    std::fflush(nullptr);
    std::_Exit(status);  // Freeing the caches entry by entry would take many seconds.
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pannier_bench: %s\n", error.what());
    return 1;
  }
}
