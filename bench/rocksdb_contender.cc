#include <rocksdb/cache.h>
#include <rocksdb/version.h>
#if ROCKSDB_MAJOR >= 8
#include <rocksdb/advanced_cache.h>
#endif

#include <utility>

#include "bench/blob.h"
#include "bench/contender.h"

namespace pannier::bench {
namespace {

class RocksDbCache {
 public:
  explicit RocksDbCache(std::shared_ptr<rocksdb::Cache> cache) : cache_(std::move(cache)) {}

  bool Get(std::string_view key, Tally& tally) {
    rocksdb::Cache::Handle* handle = cache_->Lookup(key);
    if (handle == nullptr) return false;
    Touch(ViewBlob(cache_->Value(handle)), tally);
    cache_->Release(handle);
    return true;
  }

  // Without a strict capacity limit an insert always succeeds, and the cache owns the blob.
  void Put(std::string_view key, std::string_view value) {
    const size_t charge = key.size() + value.size();
#if ROCKSDB_MAJOR >= 8
    cache_->Insert(key, NewBlob(value), &helper_, charge).PermitUncheckedError();
#else
    cache_->Insert(key, NewBlob(value), charge, DeleteBlob<rocksdb::Slice>).PermitUncheckedError();
#endif
  }

 private:
#if ROCKSDB_MAJOR >= 8
  const rocksdb::Cache::CacheItemHelper helper_{
      rocksdb::CacheEntryRole::kMisc,
      [](void* blob, rocksdb::MemoryAllocator* /*allocator*/) { DeleteBlob(0, blob); }};
#endif
  std::shared_ptr<rocksdb::Cache> cache_;
};

}  // namespace

std::unique_ptr<Contender> MakeRocksDbLru(const Sizing& sizing) {
  // The most shards that RocksDB picks by itself, which it would not at the smaller budgets.
  constexpr int kShardBits = 6;
  return std::make_unique<ContenderFor<RocksDbCache>>(
      rocksdb::NewLRUCache(sizing.budget, kShardBits));
}

std::unique_ptr<Contender> MakeRocksDbHyperClock(const Sizing& sizing) {
  return std::make_unique<ContenderFor<RocksDbCache>>(
      rocksdb::HyperClockCacheOptions(sizing.budget, sizing.mean_entry_size).MakeSharedCache());
}

}  // namespace pannier::bench
