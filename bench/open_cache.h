#ifndef PANNIER_BENCH_OPEN_CACHE_H_
#define PANNIER_BENCH_OPEN_CACHE_H_

#include <memory>
#include <stdexcept>
#include <string>

#include "pannier/pannier.h"

namespace pannier::bench {

inline void Require(pannier_status status) {
  if (status != PANNIER_OK) throw std::invalid_argument(pannier_last_error());
}

// Owns a cache of the C ABI.
class OpenCache {
 public:
  explicit OpenCache(const std::string& settings, const pannier_hook* hook = nullptr) {
    pannier_cache* cache = nullptr;
    Require(pannier_open_with_hook(settings.c_str(), hook, &cache));
    cache_.reset(cache);
  }

  pannier_cache* get() const { return cache_.get(); }

  pannier_stats Stats() const {
    pannier_stats stats = {};
    stats.struct_size = sizeof stats;
    Require(pannier_get_stats(get(), &stats));
    return stats;
  }

 private:
  std::unique_ptr<pannier_cache, decltype(&pannier_close)> cache_{nullptr, pannier_close};
};

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_OPEN_CACHE_H_
