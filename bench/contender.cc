#include "bench/contender.h"

#include <map>
#include <stdexcept>

#include "base/text.h"

namespace pannier::bench {
namespace {

const std::map<std::string, std::unique_ptr<Contender> (*)(const Sizing&)> kPeers = {
#ifdef PANNIER_HAVE_ROCKSDB
    {"rocksdb_lru", MakeRocksDbLru},
    {"rocksdb_hyper_clock", MakeRocksDbHyperClock},
#endif
#ifdef PANNIER_HAVE_LEVELDB
    {"leveldb", MakeLevelDb},
#endif
#ifdef PANNIER_HAVE_QUICK_CACHE
    {"quick_cache", MakeQuickCache},
#endif
};

}  // namespace

std::vector<std::string> PeerNames() {
  std::vector<std::string> names;
  names.reserve(kPeers.size());
  for (const auto& [name, make] : kPeers) names.push_back(name);
  return names;
}

std::unique_ptr<Contender> MakeContender(const std::string& description, const Sizing& sizing) {
  const std::string name = description.substr(0, description.find(' '));
  const std::string settings =
      "budget=" + std::to_string(sizing.budget) + description.substr(name.size());
  if (name == "pannier") return MakePannier(settings);
  if (name == "pannier_batched") return MakeBatchedPannier(settings);
  if (name == "pannier_bare") return MakeBarePannier(settings);
  if (description == "flat_hash_set") return MakeFlatHashSet(sizing);
  if (kPeers.contains(description)) return kPeers.at(description)(sizing);
  throw std::invalid_argument("this build has no contender " + Quote(description));
}

}  // namespace pannier::bench
