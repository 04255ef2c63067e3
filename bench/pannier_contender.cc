#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "bench/bare_get.h"
#include "bench/contender.h"
#include "bench/open_cache.h"

// Only pannier_bench_bare has it.
#pragma weak pannier_bare_get

namespace pannier::bench {
namespace {

void TouchAndRelease(pannier_value& value, Tally& tally) {
  Touch({static_cast<const char*>(value.data), value.size}, tally);
  pannier_release(&value);
}

template <auto kGet>
class PannierCache {
 public:
  explicit PannierCache(const std::string& settings) : cache_(settings) {}

  bool Get(std::string_view key, Tally& tally) {
    pannier_value value;
    if (kGet(cache(), key.data(), key.size(), &value) != PANNIER_OK) return false;
    TouchAndRelease(value, tally);
    return true;
  }

  // A refusal shows in the hit ratio.
  void Put(std::string_view key, std::string_view value) {
    pannier_put(cache(), key.data(), key.size(), value.data(), value.size(), nullptr);
  }

  // Without a working set, `static` would store nothing.
  void Plan(Load load, Requests requests) {
    const char* const settings = pannier_settings(cache());
    if (std::strstr(settings, "policy=static") == nullptr) return;
    pannier_planner* planner = nullptr;
    Require(pannier_planner_new(&planner));
    const std::shared_ptr<pannier_planner> owner(planner, pannier_planner_free);
    const auto add_all = [&](auto all) {
      for (const auto& request : all) {
        const std::string_view key = request.key();
        Require(pannier_planner_add(planner, key.data(), key.size(), request.ValueSize(load),
                                    /*cost=*/1, /*count=*/1));
      }
    };
    std::visit(add_all, requests);
    constexpr const char* kPath = "pannier_bench.snapshot";
    Require(pannier_planner_write(planner, kPath, settings, nullptr, nullptr));
    Require(pannier_set_working_set(cache(), kPath));
    std::remove(kPath);
  }

  Figures Report() {
    const pannier_stats now = cache_.Stats();
    const pannier_stats then = std::exchange(reported_, now);
    return {{"entries", now.entries},
            {"payload", now.key_bytes + now.value_bytes},
            {"gets", now.hits + now.misses - then.hits - then.misses},
            {"trace_dropped", now.trace_dropped - then.trace_dropped}};
  }

 protected:
  pannier_cache* cache() const { return cache_.get(); }

 private:
  OpenCache cache_;
  pannier_stats reported_ = {};
};

class BatchedPannierCache : public PannierCache<pannier_get> {
 public:
  using PannierCache::PannierCache;

  template <typename AnyRequest>
  void GetAll(std::span<const AnyRequest> requests, Tally& tally) {
    std::array<pannier_bytes, kKeysPerCall> keys;
    std::array<pannier_value, kKeysPerCall> values;
    for (size_t first = 0; first < requests.size(); first += kKeysPerCall) {
      const size_t count = std::min(kKeysPerCall, requests.size() - first);
      for (size_t i = 0; i < count; ++i) {
        const std::string_view key = requests[first + i].key();
        keys[i] = {key.data(), key.size()};
      }
      pannier_get_many(cache(), keys.data(), count, values.data());
      for (pannier_value& value : std::span(values).first(count)) {
        if (value.data == nullptr) continue;
        ++tally.hits;
        TouchAndRelease(value, tally);
      }
    }
    tally.gets += requests.size();
  }

 private:
  static constexpr size_t kKeysPerCall = 32;
};

}  // namespace

std::unique_ptr<Contender> MakePannier(const std::string& settings) {
  return std::make_unique<ContenderFor<PannierCache<pannier_get>>>(settings);
}

std::unique_ptr<Contender> MakeBatchedPannier(const std::string& settings) {
  return std::make_unique<ContenderFor<BatchedPannierCache>>(settings);
}

std::unique_ptr<Contender> MakeBarePannier(const std::string& settings) {
  if (pannier_bare_get == nullptr) {
    throw std::invalid_argument("only pannier_bench_bare has the contender pannier_bare");
  }
  return std::make_unique<ContenderFor<PannierCache<pannier_bare_get>>>(settings);
}

}  // namespace pannier::bench
