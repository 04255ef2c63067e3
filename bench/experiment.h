#ifndef PANNIER_BENCH_EXPERIMENT_H_
#define PANNIER_BENCH_EXPERIMENT_H_

#include <chrono>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace pannier::bench {

using Figures = std::map<std::string, double>;

// Each call of `run` is one repetition.
struct Experiment {
  std::string name;
  std::function<Figures()> run;
};

// A command line's NAME=VALUE words. Its calls throw std::invalid_argument.
class Arguments {
 public:
  explicit Arguments(std::span<char* const> words);

  // The values that the name was given: at least one, and exactly one.
  const std::vector<std::string>& All(const std::string& name) const;
  const std::string& One(const std::string& name) const;

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

// The instruments. The file of each says what it takes and what it gives.
std::vector<Experiment> Races(const Arguments& arguments);
std::vector<Experiment> LatencyExperiments(const Arguments& arguments);
std::vector<Experiment> FleetExperiments(const Arguments& arguments);
std::vector<Experiment> MemoryExperiments(const Arguments& arguments);
std::vector<Experiment> CompressionExperiments(const Arguments& arguments);

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_EXPERIMENT_H_
