#include <absl/container/flat_hash_set.h>
#include <absl/hash/hash.h>

#include <cstring>

#include "bench/contender.h"

namespace pannier::bench {
namespace {

class KeySet {
 public:
  explicit KeySet(size_t keys) { keys_.reserve(keys); }

  bool Get(std::string_view key, Tally& /*tally*/) const { return keys_.contains(KeyOf(key)); }
  void Put(std::string_view key, std::string_view /*value*/) { keys_.insert(KeyOf(key)); }

 private:
  struct Key {
    bool operator==(const Key&) const = default;

    uint64_t low;
    uint64_t high;
  };

  struct Hash {
    size_t operator()(const Key& key) const {
      return absl::Hash<std::string_view>()({reinterpret_cast<const char*>(&key), kKeySize});
    }
  };

  static Key KeyOf(std::string_view text) {
    Key key;
    std::memcpy(&key, text.data(), kKeySize);
    return key;
  }

  absl::flat_hash_set<Key, Hash> keys_;
};

}  // namespace

std::unique_ptr<Contender> MakeFlatHashSet(const Sizing& sizing) {
  return std::make_unique<ContenderFor<KeySet>>(sizing.keys);
}

}  // namespace pannier::bench
