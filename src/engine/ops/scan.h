// The calls that go through every key, one segment of the index at a time.
#ifndef PANNIER_ENGINE_OPS_SCAN_H_
#define PANNIER_ENGINE_OPS_SCAN_H_

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "engine/engine.h"

namespace pannier {

struct ListedKey {
  std::string key;
  Rank rank;
};

// Calls `visit`, with no lock held, for each key that is there throughout, and perhaps for others,
// fresh or not. It stops where that returns false. Keys are copied rather than entries pinned, so
// that a slow visitor holds up no memory.
void ForEachKey(Engine& engine, const std::function<bool(ListedKey&)>& visit);

void ForEach(Engine& engine, const std::function<bool(const EntryView&)>& visit);
size_t EraseIf(Engine& engine, const std::function<bool(const EntryView&)>& predicate);
size_t ErasePrefix(Engine& engine, std::string_view prefix);
void Clear(Engine& engine) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_SCAN_H_
