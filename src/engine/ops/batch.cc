#include "engine/ops/batch.h"

#include <algorithm>
#include <array>

#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/put.h"

namespace pannier {
namespace {

void Prefetch(Core& core, std::span<const std::string_view> keys) {
  std::array<uint64_t, kKeysAtOnce> storage;
  const std::span<uint64_t> hashes = std::span(storage).first(keys.size());
  for (size_t i = 0; i < keys.size(); ++i) hashes[i] = core.hasher(keys[i]).hash;
  Read(core, [&](ThreadState& thread) {
    const Lookup lookup(thread);
    for (const uint64_t hash : hashes) {
      Shard& shard = core.ShardOf(hash);
      shard.index().PrefetchBucket(hash);
      shard.index().PrefetchStates(hash);
      shard.policy().PrefetchGhosts(hash);
    }
    for (const uint64_t hash : hashes) core.ShardOf(hash).index().PrefetchEntry(hash);
  });
}

// Returns how often write(place) was true.
template <typename Function>
size_t WriteEach(Core& core, std::span<const std::string_view> keys, Function write) {
  size_t count = 0;
  for (size_t i = 0; i < keys.size(); ++i) {
    if (i % kKeysAtOnce == 0)
      Prefetch(core, keys.subspan(i, std::min(kKeysAtOnce, keys.size() - i)));
    count += write(i) ? 1 : 0;
  }
  return count;
}

}  // namespace

size_t PutMany(Core& core, std::span<const std::string_view> keys,
               std::span<const std::string_view> values, const PutOptions& options,
               std::span<Status> statuses) noexcept {
  return WriteEach(core, keys.first(std::min(keys.size(), values.size())), [&](size_t i) {
    const Status status = Put(core, keys[i], values[i], options);
    if (i < statuses.size()) statuses[i] = status;
    return status == Status::kOk;
  });
}

size_t EraseMany(Core& core, std::span<const std::string_view> keys) noexcept {
  return WriteEach(core, keys, [&](size_t i) { return Erase(core, core.hasher(keys[i])); });
}

}  // namespace pannier
