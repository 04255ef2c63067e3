#include "engine/fleet/redis/replica.h"

#include <algorithm>
#include <new>

#include "engine/fleet/apply.h"
#include "engine/ops/get.h"

namespace pannier::redis {
namespace {

using Kind = Change::Kind;

}  // namespace

bool Replica::Apply(std::span<const LogRecord> records) {
  LogPosition& position = standing_.position;
  const Nanos age = standing_.health.AgeOfRecords(SystemTime());
  for (const LogRecord& record : records) {
    if (record.position.epoch != position.epoch) return false;
    if (record.position.number <= position.number) continue;
    if (record.position.number != position.number + 1) return false;
    if (!record.is_fence) Apply(record, age);
    position = record.position;
  }
  return true;
}

void Replica::Apply(const LogRecord& record, Nanos age) {
  Core& core = fleet_.core;
  ++standing_.stats.received;
  const Change change = {record.kind, record.name};
  if (!change.is_for_one_key()) {
    ++erasures_;
    return ApplyAsErase(core, change);
  }
  const Holding holding = HoldingOf(core, record.name);
  if (holding == Holding::kNothing) return;
  SharedValue value;
  if (record.kind == Kind::kErase || !DecodeValue(record.value, tags_, value) ||
      outbox_.WouldVoid(record.name, value.tags)) {
    return Drop(record.name);
  }
  if (record.kind == Kind::kTouch) return ApplyTouch(core, record.name, value.lifetime, age);
  const bool is_taken =
      value.format == fleet_.format &&
      (TakeIfHeld(core, record.name, holding, value, age) || StartRefresh(record.name));
  if (!is_taken) Drop(record.name);
}

void Replica::StartAfresh(LogPosition position) {
  ++erasures_;
  ApplyAsErase(fleet_.core, {Kind::kClear});
  if (standing_.position.epoch != 0) ++standing_.stats.clears;
  standing_.position = position;
}

bool Replica::Keep(std::string_view key, const SharedValue& value, Nanos age) {
  if (outbox_.WouldVoid(key, value.tags)) {
    Drop(key);
    return false;
  }
  Store(fleet_.core, key, value, age);
  return true;
}

void Replica::Drop(std::string_view key) {
  if (outbox_.HasPut(key)) ++erasures_;
  ApplyAsErase(fleet_.core, {Kind::kErase, key});
}

void Replica::OnAcknowledged(const Request& put) {
  SharedValue value;
  if (put.erasures == erasures_ || Contains(fleet_.core, put.name) ||
      !DecodeValue(put.value, tags_, value) || outbox_.WouldVoid(put.name, value.tags)) {
    return;
  }
  if (put.expiry != kNever) value.lifetime = put.expiry - std::min(put.expiry, SystemTime());
  Store(fleet_.core, put.name, value, /*age=*/0);
}

void Replica::OnRefreshed(const Request& refresh, const SharedValue* value, Nanos age) {
  if (value == nullptr) {
    Drop(refresh.name);
  } else {
    Keep(refresh.name, *value, age);
  }
  refreshing_.erase(refresh.name);
}

void Replica::DropRefreshing() const {
  for (const std::string& key : refreshing_) ApplyAsErase(fleet_.core, {Kind::kErase, key});
}

// Erasing the key instead would make its next reader miss and put, and so erase the others' copies.
bool Replica::StartRefresh(std::string_view key) {
  if (refreshing_.contains(key)) return true;
  if (!fleet_.options.values || !standing_.health.is_worth_asking()) return false;
  const auto place = refreshing_.emplace(key).first;
  try {
    outbox_.Add({.op = Request::Op::kRefresh,
                 .name = *place,
                 .deadline = SystemTime() + standing_.health.timeout});
  } catch (const std::bad_alloc&) {
    refreshing_.erase(place);
    return false;
  }
  return true;
}

}  // namespace pannier::redis
