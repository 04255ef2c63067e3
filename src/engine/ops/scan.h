// The calls that go through every key, one segment of the index at a time.
#ifndef PANNIER_ENGINE_OPS_SCAN_H_
#define PANNIER_ENGINE_OPS_SCAN_H_

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "engine/ops/access.h"

namespace pannier {

struct ListedKey {
  std::string key;
  Rank rank;
};

// Calls `visit`, with no lock held, for each key that is there throughout, and perhaps for others,
// fresh or not. It stops where that returns false. Keys are copied rather than entries pinned, so
// that a slow visitor holds up no memory.
void ForEachKey(Core& core, const std::function<bool(const ListedKey&)>& visit);

void ForEach(Core& core, const std::function<bool(const EntryView&)>& visit);
size_t EraseIf(Core& core, const std::function<bool(const EntryView&)>& predicate);
size_t ErasePrefix(Core& core, std::string_view prefix);
void Clear(Core& core) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_SCAN_H_
