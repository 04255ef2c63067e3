#include "bench/contender.h"

#include <stdexcept>

#include "base/text.h"

namespace pannier::bench {

std::unique_ptr<Contender> MakeContender(const std::string& description, const Sizing& sizing) {
  const std::string name = description.substr(0, description.find(' '));
  const std::string settings =
      "budget=" + std::to_string(sizing.budget) + description.substr(name.size());
  if (name == "pannier") return MakePannier(settings);
  if (name == "pannier_batched") return MakeBatchedPannier(settings);
  if (name == "pannier_bare") return MakeBarePannier(settings);
  if (description == "flat_hash_set") return MakeFlatHashSet(sizing);
#ifdef PANNIER_HAVE_ROCKSDB
  if (description == "rocksdb_lru") return MakeRocksDbLru(sizing);
  if (description == "rocksdb_hyper_clock") return MakeRocksDbHyperClock(sizing);
#endif
#ifdef PANNIER_HAVE_LEVELDB
  if (description == "leveldb") return MakeLevelDb(sizing);
#endif
  throw std::invalid_argument("this build has no contender " + Quote(description));
}

}  // namespace pannier::bench
