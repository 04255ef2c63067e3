#include <stdexcept>

#include "bench/contender.h"
#include "pannier/pannier.h"

namespace pannier::bench {
namespace {

class PannierCache {
 public:
  explicit PannierCache(const std::string& settings) {
    pannier_cache* cache = nullptr;
    if (pannier_open(settings.c_str(), &cache) != PANNIER_OK) {
      throw std::invalid_argument(pannier_last_error());
    }
    cache_.reset(cache);
  }

  bool Get(const Request& request, Tally& tally) {
    pannier_value value;
    if (pannier_get(cache_.get(), &request, kKeySize, &value) != PANNIER_OK) return false;
    Touch({static_cast<const char*>(value.data), value.size}, tally);
    pannier_release(&value);
    return true;
  }

  // A refusal shows in the hit ratio.
  void Put(const Request& request, std::string_view value) {
    pannier_put(cache_.get(), &request, kKeySize, value.data(), value.size(), nullptr);
  }

 private:
  std::unique_ptr<pannier_cache, decltype(&pannier_close)> cache_{nullptr, pannier_close};
};

}  // namespace

std::unique_ptr<Contender> MakePannier(const Sizing& sizing, const std::string& settings) {
  return std::make_unique<ContenderFor<PannierCache>>("budget=" + std::to_string(sizing.budget) +
                                                      " " + settings);
}

}  // namespace pannier::bench
