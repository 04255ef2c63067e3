#include <absl/container/flat_hash_set.h>
#include <absl/hash/hash.h>

#include "bench/contender.h"

namespace pannier::bench {
namespace {

class KeySet {
 public:
  explicit KeySet(size_t keys) { keys_.reserve(keys); }

  bool Get(const Request& request, Tally& /*tally*/) const { return keys_.contains(request); }
  void Put(const Request& request, std::string_view /*value*/) { keys_.insert(request); }

 private:
  struct Hash {
    size_t operator()(const Request& request) const {
      return absl::Hash<std::string_view>()(request.key());
    }
  };

  absl::flat_hash_set<Request, Hash> keys_;
};

}  // namespace

std::unique_ptr<Contender> MakeFlatHashSet(const Sizing& sizing) {
  return std::make_unique<ContenderFor<KeySet>>(sizing.keys);
}

}  // namespace pannier::bench
