// The steps that write and read snapshots.

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "model/walk.h"
#include "pannier/planner.h"

namespace pannier::model {
namespace {

constexpr uint64_t kMostPlannedKeys = 30;

uint64_t MostChargedForAll(const std::map<std::string, Item>& items) {
  uint64_t bytes = 0;
  for (const auto& [key, item] : items) bytes += Reference::MostCharged(item);
  return bytes;
}

}  // namespace

void Walk::Save() {
  journal_.Note("Save");
  Snapshot snapshot = {.path = folder_ + "/snapshot", .written = model_->now()};
  for (const auto& [key, item] : model_->residents()) {
    if (!model_->IsServable(*item) || item->object != nullptr) continue;
    snapshot.keys.insert(key);
    snapshot.values.emplace(key, Item{.key = key,
                                      .bytes = item->bytes,
                                      .size = item->size,
                                      .cost = item->kept_cost(),
                                      .lifetime = After(item->deadline, -model_->now()),
                                      .first_idle = After(item->idle_deadline, -model_->now()),
                                      .tags = item->tags,
                                      .may_compress = true});
  }
  Require(cache_->Save(snapshot.path) == snapshot.values.size(), "Save writes the fresh values");
  snapshot_ = std::move(snapshot);
}

// Its budget has room for every key, and some have no value.
void Walk::Plan() {
  journal_.Note("Plan");
  Snapshot plan = {.path = folder_ + "/snapshot", .planned = true};
  Planner planner;
  for (uint64_t keys = dice_.Below(kMostPlannedKeys); keys != 0; --keys) {
    const std::string key = Scenario::KeyOf(dice_.Below(scenario_->keys));
    if (!plan.keys.insert(key).second) continue;
    const std::string_view bytes = scenario_->Bytes(scenario_->Size());
    const double cost = dice_.Pick({1, 8});
    planner.Add(key, bytes.size(), cost, 1 + dice_.Below(4));
    if (dice_.OneIn(2)) continue;
    plan.values.emplace(
        key,
        Item{.key = key, .bytes = bytes, .size = bytes.size(), .cost = cost, .may_compress = true});
  }
  const auto contents = [&](std::string_view key) -> std::optional<std::string> {
    const auto found = plan.values.find(std::string(key));
    if (found == plan.values.end()) return std::nullopt;
    return std::string(found->second.bytes);
  };
  const Compression compression = dice_.Pick({Compression::kNone, Compression::kLz4});
  planner.Write(plan.path, {.budget = uint64_t{1} << 40, .compression = compression}, {contents});
  snapshot_ = std::move(plan);
}

// The file's values that this cache could take now, were their keys vacant.
Items Walk::Restorable(const Snapshot& snapshot) const {
  const Options& options = scenario_->options;
  // Each cache's clock starts at zero.
  const Millis age = std::max<Millis>(model_->now() - snapshot.written, 0);
  Items items;
  for (auto [key, item] : snapshot.values) {
    item.lifetime = After(item.lifetime, -age);
    item.first_idle = After(item.first_idle, -age);
    if (snapshot.planned && options.ttl.count() != 0) item.lifetime = options.ttl.count();
    if (options.idle.count() == 0) item.lifetime = std::min(item.lifetime, item.first_idle);
    if (std::min(item.lifetime, item.first_idle) <= 0 || model_->LoadOf(key) != nullptr) continue;
    if (options.max_value_size != 0 && item.size > options.max_value_size) continue;
    items[key] = std::make_shared<Item>(std::move(item));
  }
  return items;
}

void Walk::LoadSnapshot() {
  if (!snapshot_) return;
  journal_.Note("Load");
  Items offered = Restorable(*snapshot_);
  std::erase_if(offered, [&](const auto& item) { return model_->Find(item.first) != nullptr; });
  // Room is also left for the keys that are being loaded.
  const bool all_fit =
      !scenario_->own_rules && model_->HasRoomFor(MostChargedForAll(snapshot_->values));
  const size_t loaded = cache_->Load(snapshot_->path);
  const Effects effects = model_->Settle({.offered = offered, .evicts = true});
  Require(loaded == effects.stored.size(), "Load counts what it stores");
  Require(!all_fit || loaded == offered.size(), "Load stores all that fits");
  journal_.ReachIf(loaded != 0, "restored");
}

void Walk::SetWorkingSet() {
  if (!snapshot_) return;
  journal_.Note("SetWorkingSet");
  Status status = Status::kOk;
  const std::string error =
      Thrown<std::invalid_argument>([&] { status = cache_->SetWorkingSet(snapshot_->path); });
  Require(error.empty() == (policy_ == "static"), "only the static policy has a working set");
  if (!error.empty()) return;
  working_set_ = snapshot_;

  const Items offered = Restorable(*snapshot_);
  const bool all_fit = snapshot_->keys.size() == snapshot_->values.size() &&
                       offered.size() == snapshot_->values.size() &&
                       model_->HasRoomFor(2 * MostChargedForAll(snapshot_->values));
  const Effects effects = model_->Settle({.offered = offered, .evicts = true});
  Require(
      status == Status::kOk || (status == Status::kPinned && model_->MayPinsDeny(model_->budget())),
      "only pins keep members out");
  journal_.ReachIf(!effects.stored.empty(), "members filled");
  if (!scenario_->members_only || scenario_->hash_mask != ~uint64_t{0}) return;
  journal_.ReachIf(!effects.evicted.empty(), "leavers evicted");
  for (const auto& [key, item] : model_->residents()) {
    Require(snapshot_->keys.contains(key), "keys that leave the working set are evicted");
  }
  if (!all_fit) return;
  for (const auto& [key, item] : offered) {
    Require(model_->Find(key) != nullptr && !effects.evicted.contains(key),
            "members keep their values, and absent ones get the file's");
  }
}

void Walk::Prefetch() {
  journal_.Note("Prefetch");
  size_t stored = 0;
  size_t reported = 0;
  std::set<std::string> asked;
  const auto loader = [&](std::string_view name, Claim& claim, PutOptions& /*options*/) {
    const std::string key(name);
    Require(working_set_ && working_set_->keys.contains(key) && asked.insert(key).second &&
                model_->Find(key) == nullptr && model_->LoadOf(key) == nullptr,
            "Prefetch asks once for members that have no value and no load");
    Part part = {.on_this_thread = true};
    Join(key, part);
    const Status status = Complete(claim, part, scenario_->Choices());
    Require(Same(part.value, claim.value()), "a claim has the right value");
    stored += status == Status::kOk && part.value != nullptr ? 1 : 0;
    return status;
  };
  const std::string error = Thrown<std::exception>([&] { reported = cache_->Prefetch(loader); });
  if (error == Describe(Status::kDeadlock)) {
    const auto is_own = [&](const std::string& key) {
      return model_->LoadOf(key) != nullptr && model_->LoadOf(key)->on_this_thread;
    };
    return Require(std::ranges::any_of(working_set_->keys, is_own), "only a deadlock is an error");
  }
  Require(error.empty() == (policy_ == "static"), "only the static policy has a working set");
  Require(reported == stored, "Prefetch counts what it stores");
  journal_.ReachIf(stored != 0, "prefetched");
}

}  // namespace pannier::model
