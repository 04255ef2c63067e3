#ifndef PANNIER_TESTS_ENGINE_EVERY_POLICY_H_
#define PANNIER_TESTS_ENGINE_EVERY_POLICY_H_

#include <gtest/gtest.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "pannier/cache.h"

namespace pannier {

// A test that runs once for each policy. The parameter is the settings that choose it.
class EveryPolicy : public testing::TestWithParam<std::string> {
 protected:
  // With a fixed seed, so that a failure with one thread repeats.
  static Options OptionsWith(std::string_view settings);
  static Cache Open(std::string_view settings) { return Cache(OptionsWith(settings)); }
};

std::vector<std::string> EveryPolicySettings();
std::string NameOfSettings(const testing::TestParamInfo<std::string>& info);

#define PANNIER_TEST_EVERY_POLICY(suite) \
  using suite = EveryPolicy;             \
  INSTANTIATE_TEST_SUITE_P(, suite, testing::ValuesIn(EveryPolicySettings()), NameOfSettings)

// Runs the engine's invariant checker.
testing::AssertionResult Sound(const Cache& cache);

// A different key for each number, padded to `size` if it is shorter.
std::string Key(uint64_t number, size_t size = 0);

// Bytes that do not compress, different for each seed.
std::string Noise(uint64_t seed, size_t size);

// A get, and a put if it misses. Returns whether it hit.
bool Request(Cache& cache, uint64_t key, size_t size, double cost = 1);

// Puts the keys from 0 up until the first eviction, and returns how many it put.
uint64_t FillUntilEviction(Cache& cache, size_t value_size);

// Runs work(0) to work(threads - 1) at once.
void InParallel(size_t threads, const std::function<void(size_t)>& work);

}  // namespace pannier

#endif  // PANNIER_TESTS_ENGINE_EVERY_POLICY_H_
