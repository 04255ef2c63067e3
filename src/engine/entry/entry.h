// An entry is one allocation:
//
//   | optional parts | Entry | the policy's state | the stated cost | key | value |
//
// The optional parts lie before the header, so an entry pays only for those that it has, and the
// key's place does not depend on them. The stated cost is there only where the objective makes it
// differ from the cost that the policy sees.
//
// Once an entry is in the index, only the policy's state, the pin count, the lifetime, the idle
// deadline and an object's cause of removal ever change.
#ifndef PANNIER_ENGINE_ENTRY_ENTRY_H_
#define PANNIER_ENGINE_ENTRY_ENTRY_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <span>
#include <string_view>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/prefetch.h"
#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/entry/timer_wheel.h"
#include "pannier/hook.h"
#include "pannier/put.h"
#include "policy/record.h"

namespace pannier {

class Entry;
class Tag;

struct Lifetime : Timer {
  Relaxed<Nanos> deadline{kNever};
};

struct HeldObject {
  explicit HeldObject(const Object& from)
      : pointer(from.pointer), deleter(from.deleter), context(from.context) {}
  Object object() const { return {.pointer = pointer, .deleter = deleter, .context = context}; }

  void* const pointer;
  void (*const deleter)(void*, void*);
  void* const context;
  Event::Cause cause = Event::Cause::kNone;  // Once it has left the index.
  Entry* next_dead = nullptr;                // Belongs to DeadObjects.
};

// The optional parts, from the header backwards.
struct EntryParts {
  enum Part : uint8_t {
    kLifetime = 1,
    kIdleDeadline = 2,
    kOriginalSize = 4,
    kObject = 8,
    kVersion = 16,  // A number that no other value of the key has had. It is the token for a put.
    kTags = 32
  };
  static constexpr unsigned kAnyPart = 2 * kTags - 1;
};

// What decides an entry's size.
struct EntryShape {
  // How far before the header the last of `parts` begins. The tags themselves lie before that.
  static constexpr size_t BytesOf(unsigned parts) {
    return ((parts & EntryParts::kLifetime) != 0 ? sizeof(Lifetime) : 0) +
           ((parts & EntryParts::kIdleDeadline) != 0 ? sizeof(Nanos) : 0) +
           ((parts & EntryParts::kOriginalSize) != 0 ? sizeof(uint64_t) : 0) +
           ((parts & EntryParts::kObject) != 0 ? sizeof(HeldObject) : 0) +
           ((parts & EntryParts::kVersion) != 0 ? sizeof(uint64_t) : 0) +
           ((parts & EntryParts::kTags) != 0 ? sizeof(size_t) : 0);
  }

  size_t prefix_bytes() const { return parts == 0 ? 0 : BytesOf(parts) + tags * sizeof(void*); }
  // An object's size is only declared.
  uint64_t value_bytes() const { return (parts & EntryParts::kObject) != 0 ? 0 : value_size; }

  uint8_t parts = 0;
  size_t tags = 0;
  size_t key_size = 0;
  uint64_t value_size = 0;
};

class Entry : public Record, public EntryParts {
 public:
  // The parts' lives have yet to begin.
  Entry(const EntryShape& shape, float miss_cost)
      : Record(shape.value_size, static_cast<uint32_t>(shape.key_size) + kTypicalOverhead,
               miss_cost, shape.parts) {}

  static Entry& Of(Timer& timer) {
    return *std::launder(reinterpret_cast<Entry*>(&static_cast<Lifetime&>(timer) + 1));
  }

  size_t key_size() const { return overhead() - kTypicalOverhead; }
  bool has_key_size(size_t size) const { return overhead() == size + kTypicalOverhead; }
  // Whether it has any of `parts`.
  bool has(unsigned parts) const { return HasHostFlag(parts); }
  EntryShape shape() { return {host_flags(), tags().size(), key_size(), value_size()}; }

  // The key and a small value then arrive with the header, rather than one miss after it.
  void PrefetchBehind() const {
    PrefetchToRead(reinterpret_cast<const char*>(this) + kCacheLine);
    PrefetchToRead(reinterpret_cast<const char*>(this) + 2 * kCacheLine);
  }

  void* AddressOf(Part part) {
    return reinterpret_cast<char*>(this) - EntryShape::BytesOf(host_flags() & (2 * part - 1));
  }

  // These are for an entry that has the part.
  Lifetime& lifetime() { return PartAs<Lifetime>(kLifetime); }
  Relaxed<Nanos>& idle_deadline() { return PartAs<Relaxed<Nanos>>(kIdleDeadline); }
  HeldObject& held() { return PartAs<HeldObject>(kObject); }
  uint64_t& version() { return PartAs<uint64_t>(kVersion); }

  Nanos deadline() { return has(kLifetime) ? lifetime().deadline.load() : kNever; }

  // The value's size as it was put.
  uint64_t original_size() {
    return has(kOriginalSize) ? PartAs<uint64_t>(kOriginalSize) : value_size();
  }

  std::span<Tag*> tags() {
    if (!has(kTags)) return {};
    const size_t count = PartAs<size_t>(kTags);
    return {static_cast<Tag**>(AddressOf(kTags)) - count, count};
  }

  // From an entry that readers may be touching, and that has no object. This one may have a
  // lifetime or a version beyond that one's parts. Its timer is on no wheel.
  void CopyPartsFrom(Entry& from) {
    if (has(kLifetime)) (new (AddressOf(kLifetime)) Lifetime)->deadline.store(from.deadline());
    if (has(kIdleDeadline))
      new (AddressOf(kIdleDeadline)) Relaxed<Nanos>(from.idle_deadline().load());
    if (has(kOriginalSize)) new (AddressOf(kOriginalSize)) uint64_t(from.original_size());
    if (has(kVersion)) new (AddressOf(kVersion)) uint64_t(from.has(kVersion) ? from.version() : 0);
    if (!has(kTags)) return;
    new (AddressOf(kTags)) size_t(from.tags().size());
    std::uninitialized_copy_n(from.tags().begin(), tags().size(), tags().begin());
  }

  // Belongs to the Reclaimer.
  std::atomic<uint32_t>& counted_pins() { return host_word(); }

  // What a policy is told that header, index, history and rounding add to an entry. The budget is
  // charged the exact figures; ranking needs no more than their usual sum.
  static constexpr uint32_t kTypicalOverhead = 56;

 private:
  template <typename T>
  T& PartAs(Part part) {
    return *std::launder(static_cast<T*>(AddressOf(part)));
  }
};

// Where the things behind an entry's header lie, which depends on the cache's policy and objective.
class EntryLayout {
 public:
  EntryLayout(size_t state_size, bool separate_cost)
      : cost_offset_(separate_cost ? sizeof(Entry) + state_size : Record::kCostOffset),
        key_offset_(sizeof(Entry) + state_size + (separate_cost ? sizeof(float) : 0)) {}

  // An entry moves by being copied, and two cannot own one object.
  Extent ExtentOf(const EntryShape& shape) const {
    return {shape.prefix_bytes() + key_offset_ + shape.key_size + shape.value_bytes(),
            (shape.parts & Entry::kObject) != 0 ? Extent::kFixed : Extent::kMovable};
  }

  char* KeyData(Entry& entry) const { return reinterpret_cast<char*>(&entry) + key_offset_; }
  char* ValueData(Entry& entry) const { return KeyData(entry) + entry.key_size(); }
  std::string_view Key(Entry& entry) const { return {KeyData(entry), entry.key_size()}; }

  [[gnu::always_inline]] bool HasKey(Entry& entry, std::string_view key) const {
    return entry.has_key_size(key.size()) &&
           Difference(KeyData(entry), key.data(), key.size()) == 0;
  }

  float StatedCost(Entry& entry) const {
    return LoadAs<float>(reinterpret_cast<char*>(&entry) + cost_offset_);
  }
  void SetStatedCost(Entry& entry, float cost) const {
    std::memcpy(reinterpret_cast<char*>(&entry) + cost_offset_, &cost, sizeof cost);
  }

 private:
  size_t cost_offset_;
  size_t key_offset_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_ENTRY_H_
