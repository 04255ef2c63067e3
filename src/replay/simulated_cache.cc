#include "replay/simulated_cache.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "engine/support/settings.h"
#include "format/snapshot.h"
#include "policy/static/settings.h"
#include "policy/table.h"
#include "policy/working_set.h"
#include "replay/live_charges.h"

namespace pannier {

SimulatedCache::SimulatedCache(const Options& options, size_t keys)
    : budget_(options.budget),
      largest_value_(std::min(budget_, LargestValue(options))),
      objective_(options.objective),
      expiries_(keys, options),
      policy_(MakePolicy(options)),
      slots_(keys, policy_->traits().state_size) {
  if (WorkingSet* const set = policy_->working_set()) set->CountEveryKey();
}

SimulatedCache::SimulatedCache(const Options& options, const Trace& trace, bool overhead)
    : SimulatedCache(options, trace.unique_keys()) {
  if (overhead) {
    GrowPolicy();
    live_charges_ = std::make_unique<LiveCharges>(options, trace, *policy_);
  }
  const std::string path(static_caching::SnapshotPath(options.policy_settings));
  if (policy_->working_set() != nullptr && !path.empty()) LoadWorkingSet(path, trace);
}

SimulatedCache::~SimulatedCache() = default;

std::unique_ptr<Policy> SimulatedCache::MakePolicy(const Options& options) {
  CheckOptions(options);
  const PolicyConfig config = {
      .capacity = budget_, .clock = &clock_, .settings = options.policy_settings};
  return std::move(FindPolicy(options.policy).make(config).front());
}

void SimulatedCache::LoadWorkingSet(const std::string& path, const Trace& trace) {
  constexpr uint32_t kAbsent = UINT32_MAX;
  const SnapshotReader snapshot(path);
  snapshot.Verify();
  absl::flat_hash_map<std::string_view, uint32_t> numbers(trace.unique_keys());
  for (uint32_t key = 0; key < trace.unique_keys(); ++key) numbers[trace.key_text(key)] = key;

  WorkingSet& set = *policy_->working_set();
  Selection selection(set, set.Begin());
  set.RetireBefore(selection.generation());
  SnapshotCursor cursor(snapshot);
  while (const SnapshotEntry* entry = cursor.Next()) {
    if (entry->size > largest_value_) continue;
    // A member that the trace never asks for has its room all the same.
    const auto found = numbers.find(entry->key);
    const uint32_t key = found != numbers.end() ? found->second : kAbsent;
    const uint32_t overhead = live_charges_ ? LiveCharges::RecordOverhead(entry->key) : 0;
    const std::optional<Member> member = selection.Take(AccessTo(key).hash, entry->size + overhead);
    if (!member || key == kAbsent || slots_[key].resident()) continue;
    GrowPolicy();
    set.Enrol(*member, nullptr);
    if (entry->form != ValueForm::kNone) Store(key, entry->size, entry->cost, 0);
  }
}

void SimulatedCache::AdvanceClockTo(Nanos time) {
  if (time <= clock_.Now()) return;
  clock_.Set(time);
  while (const std::optional<uint32_t> key = expiries_.NextExpired(time)) Erase(*key);
  // As in the paper, a new set is in force from the very start of its period.
  WorkingSet* const set = policy_->working_set();
  if (set == nullptr || !set->PlanIfDue()) return;
  while (Record* const leaver = set->NextLeaver()) Evict(*leaver);
}

bool SimulatedCache::Request(uint32_t key, uint64_t size, double cost) {
  if (Lookup(key, size, cost)) return true;
  Fill(key, size, cost);
  return false;
}

bool SimulatedCache::Lookup(uint32_t key, uint64_t size, double cost) {
  ++now_;
  if (!slots_[key].resident() || slots_[key].value_size() != size) return false;
  policy_->PricedHit(slots_[key], AccessTo(key), MissCost(objective_, size, cost));
  expiries_.Used(key, clock_.Now());
  return true;
}

void SimulatedCache::Fill(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime) {
  const CarriedState carried = slots_[key].resident() ? Remove(key, Removal::kReplaced) : 0;
  if (size > largest_value_ || lifetime == 0) return;
  Store(key, size, cost, carried);
  expiries_.Stored(key, clock_.Now(), lifetime);
}

void SimulatedCache::Put(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime) {
  ++now_;
  Fill(key, size, cost, lifetime);
}

void SimulatedCache::Erase(uint32_t key) {
  if (slots_[key].resident()) Remove(key, Removal::kErased);
}

void SimulatedCache::Clear() {
  while (!residents_.empty()) Erase(residents_.back());
}

uint64_t SimulatedCache::ChargeOf(uint32_t key, uint64_t size) const {
  return live_charges_ ? live_charges_->OfEntry(key, size) : size;
}

bool SimulatedCache::HasRoomFor(uint64_t charge) const {
  if (!live_charges_) return charge <= budget_ - bytes_;
  // A live cache's history would give way to its only entry.
  return residents_.empty() || bytes_ + charge + live_charges_->BesideEntries() <= budget_;
}

void SimulatedCache::Store(uint32_t key, uint64_t size, double cost, CarriedState carried) {
  if (live_charges_ && !live_charges_->CanHold(key, size)) return;
  const uint64_t charge = ChargeOf(key, size);
  const uint32_t overhead = live_charges_ ? live_charges_->RecordOverhead(key) : 0;
  Record& record = slots_.Renew(key, size, overhead, MissCost(objective_, size, cost));
  for (;;) {
    const Admission admission = policy_->Admit(record, AccessTo(key));
    if (admission == Admission::kRefuse) {
      GrowPolicy();
      return policy_->Refuse(record, AccessTo(key));
    }
    if (admission == Admission::kAdmit && HasRoomFor(charge)) break;
    const Victim victim = policy_->NextVictim(&record, now_);
    if (victim.record == nullptr) throw std::logic_error("the policy names no victim");
    Evict(*victim.record);
  }
  GrowPolicy();
  slots_[key].set_place(residents_.size());
  residents_.push_back(key);
  slots_.Stored(key);
  bytes_ += charge;
  policy_->Insert(record, AccessTo(key), carried);
}

void SimulatedCache::GrowPolicy() {
  while (policy_->footprint().wanted != 0) policy_->Grow(kHeapMemory);
}

void SimulatedCache::Evict(const Record& record) {
  const uint32_t key = slots_.KeyOf(record);
  slots_.Evicted(key);
  Remove(key, Removal::kEvicted);
  ++evictions_;
}

CarriedState SimulatedCache::Remove(uint32_t key, Removal cause) {
  Slot& record = slots_[key];
  const CarriedState carried = policy_->Remove(record, AccessTo(key), cause);
  bytes_ -= ChargeOf(key, record.value_size());
  residents_[record.place()] = residents_.back();
  slots_[residents_.back()].set_place(record.place());
  residents_.pop_back();
  record.Leave();
  return carried;
}

}  // namespace pannier
