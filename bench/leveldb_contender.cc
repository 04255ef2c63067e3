#include <leveldb/cache.h>

#include "bench/blob.h"
#include "bench/contender.h"

namespace pannier::bench {
namespace {

class LevelDbCache {
 public:
  explicit LevelDbCache(size_t budget) : cache_(leveldb::NewLRUCache(budget)) {}

  bool Get(std::string_view key, Tally& tally) {
    leveldb::Cache::Handle* handle = cache_->Lookup({key.data(), key.size()});
    if (handle == nullptr) return false;
    Touch(ViewBlob(cache_->Value(handle)), tally);
    cache_->Release(handle);
    return true;
  }

  void Put(std::string_view key, std::string_view value) {
    cache_->Release(cache_->Insert({key.data(), key.size()}, NewBlob(value),
                                   key.size() + value.size(), DeleteBlob<leveldb::Slice>));
  }

 private:
  std::unique_ptr<leveldb::Cache> cache_;
};

}  // namespace

std::unique_ptr<Contender> MakeLevelDb(const Sizing& sizing) {
  return std::make_unique<ContenderFor<LevelDbCache>>(sizing.budget);
}

}  // namespace pannier::bench
