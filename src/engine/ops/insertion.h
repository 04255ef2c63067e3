#ifndef PANNIER_ENGINE_OPS_INSERTION_H_
#define PANNIER_ENGINE_OPS_INSERTION_H_

#include "engine/entry/entry_spec.h"
#include "engine/ops/access.h"

namespace pannier {

// A put of more than this part of the budget first makes sure that pins leave it room.
inline constexpr uint64_t kLargePutsInBudget = 8;

// The reasons to refuse a spec that do not depend on the cache's contents or budget.
Status Validate(const EntrySpec& spec, const Options& options);

// The way of one entry into the cache: check it, make room, build it, link it. Each public call
// ends as a put does: a refusal erases the key's old value, and the observer is told.
//
// Until it is stored, a spec's object stays the caller's.
class Insertion {
 public:
  Insertion(Core& core, const EntrySpec& spec, Condition condition = {}, CarriedState carried = 0);

  // Insertion(engine, spec, condition).Store(), compiled as one piece.
  static Status Store(Core& core, const EntrySpec& spec, const Condition& condition) noexcept;

  // If `pinned` is not null, it gets the stored entry's bytes.
  Status Store(Value* pinned = nullptr) noexcept;

  // Builds the entry without a value, as an orphan that `room` pins.
  Status Reserve(Value& room) noexcept;
  // Stores what Reserve built for the same spec. Once that is done, `room` is empty.
  Status Commit(Value& room) noexcept;

 private:
  template <typename Function>
  Status CatchOutOfMemory(Function function);
  Status Check() const;
  bool PinsRuleOut();
  Status Build(bool keep_old, WriteContext& writer);
  [[gnu::noinline]] void FillParts(Entry& entry, WriteContext& writer);
  Status Link(WriteContext& writer);
  [[gnu::noinline]] void Discard(WriteContext& writer);
  [[gnu::noinline]] Status MakeRoom(bool keep_old, WriteContext& writer);
  Status Conclude(Status status);
  [[gnu::noinline]] bool Refuse();
  [[gnu::noinline]] void Notify(Status status);

  Core& core_;
  const EntrySpec& spec_;
  Shard& shard_;
  const EntryShape shape_;
  const Entry header_;     // What the policy sees until the entry is built.
  const uint64_t charge_;  // The most that the entry and its tags can take.
  PutRequest request_;
  Entry* entry_ = nullptr;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_INSERTION_H_
