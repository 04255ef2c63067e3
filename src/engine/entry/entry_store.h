#ifndef PANNIER_ENGINE_ENTRY_ENTRY_STORE_H_
#define PANNIER_ENGINE_ENTRY_ENTRY_STORE_H_

#include <algorithm>
#include <cstdint>
#include <new>

#include "engine/alloc/allocator.h"
#include "engine/entry/entry.h"
#include "engine/entry/tags.h"

namespace pannier {

// What an entry's memory is charged, and how it goes back. Any thread may call it.
class EntryStore {
 public:
  EntryStore(const Allocator& allocator, const EntryLayout& layout, Tags& tags)
      : allocator_(allocator), layout_(layout), tags_(tags) {}

  // With an object's declared size, but without the tags, which entries share.
  uint64_t ChargeOf(const EntryShape& shape) const {
    return allocator_.Charge(layout_.ExtentOf(shape)) + shape.value_size - shape.value_bytes();
  }

  uint64_t ChargeOf(Entry& entry) const {
    if (entry.has(Entry::kAnyPart)) [[unlikely]] {
      return ChargeOf(entry.shape());
    }
    return allocator_.Charge(PlainExtentOf(entry));
  }

  // An entry in `room` with the key, value and cost of `from`. Its parts' lives have yet to begin.
  Entry& CopyContents(Entry& from, const EntryShape& shape, void* room) const {
    Entry& copy = *new (static_cast<char*>(room) + shape.prefix_bytes()) Entry(shape, from.cost());
    layout_.SetStatedCost(copy, layout_.StatedCost(from));
    std::copy_n(layout_.KeyData(from), shape.key_size + shape.value_size, layout_.KeyData(copy));
    return copy;
  }

  // Returns the bytes that this freed.
  uint64_t ReleaseTags(Entry& entry) const {
    uint64_t bytes = 0;
    for (Tag* tag : entry.tags()) bytes += tag == nullptr ? 0 : tags_.Release(*tag);
    return bytes;
  }

  // Frees the entry alone: neither its tags nor its object.
  void Free(Entry& entry, ThreadCache* cache = nullptr) const {
    const EntryShape shape = entry.shape();
    allocator_.Free(MemoryOf(entry, shape), layout_.ExtentOf(shape), cache);
  }
  // The same for an entry with no parts.
  void FreePlain(Entry& entry, ThreadCache* cache) const {
    allocator_.Free(&entry, PlainExtentOf(entry), cache);
  }

  static char* MemoryOf(Entry& entry, const EntryShape& shape) {
    return reinterpret_cast<char*>(&entry) - shape.prefix_bytes();
  }

 private:
  Extent PlainExtentOf(Entry& entry) const {
    return layout_.ExtentOf({.key_size = entry.key_size(), .value_size = entry.value_size()});
  }

  const Allocator& allocator_;
  const EntryLayout& layout_;
  Tags& tags_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_ENTRY_STORE_H_
