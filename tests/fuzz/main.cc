// With libFuzzer, as scripts/fuzz runs it:
//   pannier_fuzz --list
//   pannier_fuzz --target=NAME [--write-seeds=FOLDER] [libFuzzer's arguments]
// Without, it is a test that each target accepts its seeds and survives their being cut short.

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <iterator>
#include <span>
#include <utility>

#include "fuzz/targets/target.h"
#include "replay/input/scan.h"

namespace pannier::fuzz {
namespace {

// The line that ends each seed in a file of them.
constexpr std::string_view kSeedEnd = "====";

std::vector<Target> AllTargets() {
  std::vector<Target> targets = {SettingsTarget(), SnapshotTarget(), TraceTarget(),
                                 RingFileTarget(), RingTarget()};
  std::ranges::move(ReplyTargets(), std::back_inserter(targets));
  std::ranges::move(LogTargets(), std::back_inserter(targets));
  return targets;
}

std::vector<std::string> SeedsOf(const Target& target) {
  std::vector<std::string> seeds;
  if (target.make_seeds != nullptr) seeds = target.make_seeds();
  std::ifstream file(PANNIER_SEEDS "/" + std::string(target.name));
  for (std::string seed, line; std::getline(file, line);) {
    if (line == kSeedEnd) {
      seeds.push_back(std::exchange(seed, ""));
    } else {
      seed += line + '\n';
    }
  }
  Require(!seeds.empty(), std::string(target.name) + " has seeds");
  return seeds;
}

Target& Chosen() {
  static Target target;
  return target;
}

// libFuzzer leaves alone the arguments that start with two dashes.
void TakeArgument(std::string_view argument) {
  if (argument == "--list") {
    for (const Target& target : AllTargets()) std::cout << target.name << '\n';
    std::exit(EXIT_SUCCESS);
  } else if (Take(argument, "--target=")) {
    for (const Target& target : AllTargets()) {
      if (target.name == argument) Chosen() = target;
    }
  } else if (Take(argument, "--write-seeds=")) {
    for (int number = 0; const std::string& seed : SeedsOf(Chosen())) {
      std::ofstream(std::string(argument) + "/seed-" + std::to_string(++number)) << seed;
    }
  }
}

}  // namespace
}  // namespace pannier::fuzz

extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  for (const char* argument : std::span(*arguments, *count)) pannier::fuzz::TakeArgument(argument);
  if (pannier::fuzz::Chosen().run) return 0;
  std::cerr << "Give --target=NAME, with a name from --list.\n";
  std::exit(EXIT_FAILURE);
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  pannier::fuzz::Chosen().run({reinterpret_cast<const char*>(bytes), size});
  return 0;
}

#ifndef PANNIER_LIBFUZZER
int main() {
  constexpr size_t kCuts = 4;
  for (const pannier::fuzz::Target& target : pannier::fuzz::AllTargets()) {
    for (const std::string& seed : pannier::fuzz::SeedsOf(target)) {
      std::cerr << target.name << ' ' << pannier::Quote(seed) << '\n';
      pannier::fuzz::Require(target.run(seed), "that seed is accepted");
      for (size_t i = 0; i < kCuts; ++i) target.run(seed.substr(0, seed.size() * i / kCuts));
    }
  }
}
#endif
