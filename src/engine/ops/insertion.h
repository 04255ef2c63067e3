#ifndef PANNIER_ENGINE_OPS_INSERTION_H_
#define PANNIER_ENGINE_OPS_INSERTION_H_

#include "engine/engine.h"
#include "engine/entry/entry_spec.h"

namespace pannier {

// The way of one entry into the cache: check it, make room, build it, link it. Each public call
// ends as a put does: a refusal erases the key's old value, and the observer is told.
//
// Until it is stored, a draft's object stays the caller's.
class Insertion {
 public:
  Insertion(Engine& engine, const Draft& draft, Condition condition = {}, Heritage heritage = 0);

  // Insertion(engine, draft, condition).Store(), compiled as one piece.
  static Status Store(Engine& engine, const Draft& draft, const Condition& condition) noexcept;

  // If `pinned` is not null, it gets the stored entry's bytes.
  Status Store(Value* pinned = nullptr) noexcept;

  // Builds the entry without a value, as an orphan that `room` pins.
  Status Reserve(Value& room) noexcept;
  // Stores what Reserve built for the same draft. Once that is done, `room` is empty.
  Status Commit(Value& room) noexcept;

 private:
  Status Check() const;
  bool PinsRuleOut();
  Status Build(bool keep_old, Writer& writer);
  [[gnu::noinline]] void FillParts(Entry& entry, Writer& writer);
  Status Link(Writer& writer);
  [[gnu::noinline]] void Discard(Writer& writer);
  [[gnu::noinline]] Status MakeRoom(bool keep_old, Writer& writer);
  Status Conclude(Status status);
  [[gnu::noinline]] bool Refuse();
  [[gnu::noinline]] void Tell(Status status);

  Engine& engine_;
  const Draft& draft_;
  Shard& shard_;
  const EntryShape shape_;
  const Entry header_;     // What the policy sees until the entry is built.
  const uint64_t charge_;  // The most that the entry and its tags can take.
  Arrival arrival_;
  Entry* entry_ = nullptr;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_INSERTION_H_
