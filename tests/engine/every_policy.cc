#include "engine/every_policy.h"

#include <algorithm>
#include <cstring>
#include <latch>
#include <stdexcept>
#include <thread>

#include "base/random.h"
#include "engine/engine.h"
#include "engine/ops/audit.h"
#include "policy/table.h"

namespace pannier {

Options EveryPolicy::OptionsWith(std::string_view settings) {
  return Options::Parse("seed=1 " + GetParam() + " " + std::string(settings));
}

std::vector<std::string> EveryPolicySettings() {
  std::vector<std::string> settings;
  for (const PolicyKind* kind : AllPolicies()) {
    settings.push_back("policy=" + std::string(kind->name));
    // Alone it refuses most keys; working_set_test.cc has those tests.
    if (kind->name == "static") settings.back() += " static.fallback=adaptive static.period=1h";
  }
  return settings;
}

std::string NameOfSettings(const testing::TestParamInfo<std::string>& info) {
  std::string name = Options::Parse(info.param).policy;
  std::ranges::replace(name, '-', '_');
  return name;
}

testing::AssertionResult Sound(const Cache& cache) {
  try {
    Audit(Engine::Of(cache));
  } catch (const std::logic_error& error) {
    return testing::AssertionFailure() << error.what();
  }
  return testing::AssertionSuccess();
}

std::string Key(uint64_t number, size_t size) {
  std::string key = std::to_string(number);
  key.resize(std::max(size, key.size()), '.');
  return key;
}

std::string Noise(uint64_t seed, size_t size) {
  Random random(Mix(seed));
  std::string bytes(size + sizeof(uint64_t), '\0');
  for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
    const uint64_t word = random();
    std::memcpy(&bytes[at], &word, sizeof word);
  }
  bytes.resize(size);
  return bytes;
}

bool Request(Cache& cache, uint64_t key, size_t size, double cost) {
  if (cache.Get(Key(key))) return true;
  EXPECT_EQ(cache.Put(Key(key), std::string(size, 'v'), {.cost = cost}), Status::kOk);
  return false;
}

uint64_t FillUntilEviction(Cache& cache, size_t value_size) {
  uint64_t keys = 0;
  for (; cache.GetStats().evictions == 0; ++keys) {
    if (cache.Put(Key(keys), Noise(keys, value_size)) != Status::kOk) {
      ADD_FAILURE() << "put " << keys << " was refused";
      break;
    }
  }
  return keys;
}

void InParallel(size_t threads, const std::function<void(size_t)>& work) {
  std::latch start(static_cast<ptrdiff_t>(threads));
  std::vector<std::jthread> running;
  running.reserve(threads);
  for (size_t thread = 0; thread < threads; ++thread) {
    running.emplace_back([&, thread] {
      start.arrive_and_wait();
      work(thread);
    });
  }
}

}  // namespace pannier
