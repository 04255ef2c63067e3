// The steps that put, get and erase.

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/lz4.h"
#include "model/walk.h"

namespace pannier::model {
namespace {

constexpr size_t kMostReservations = 4;
// More than a cache looks up at once.
constexpr size_t kMostKeysInBatch = 40;
constexpr int kLongestBurst = 100;

}  // namespace

ItemPtr Walk::NewItem(const std::string& key, uint64_t size, const PutOptions& choices) {
  const std::chrono::milliseconds usual = scenario_->options.ttl;
  const Millis lifetime = choices.ttl.value_or(usual.count() != 0 ? usual : kForever).count();
  const double cost = choices.cost.value_or(1);
  journal_.Note("    ", Brief(key), " size=", size, " cost=", cost, " ttl=", lifetime,
                " tags=", choices.tags.size(), choices.if_absent ? " if_absent" : "",
                choices.if_value ? " if_value" : "");
  return std::make_shared<Item>(
      Item{.key = key, .size = size, .cost = cost, .lifetime = lifetime, .tags = choices.tags});
}

ItemPtr Walk::NewValue(const std::string& key, std::string_view bytes, const PutOptions& choices) {
  ItemPtr item = NewItem(key, bytes.size(), choices);
  item->bytes = bytes;
  item->may_compress = choices.compress.value_or(choices.content_type != "image/png");
  return item;
}

ItemPtr Walk::NewObject(const std::string& key, const PutOptions& choices, Object& object) {
  ItemPtr item = NewItem(key, scenario_->Size(), choices);
  Deletions& deletions = objects_.emplace_back(Deletions{0, item});
  item->object = &deletions;
  object = {.pointer = &deletions, .size = item->size, .deleter = [](void* own, void* /*context*/) {
              ++static_cast<Deletions*>(own)->count;
            }};
  return item;
}

PutOptions Walk::WithConditions(const std::string& key) {
  PutOptions choices = scenario_->Choices();
  choices.if_absent = dice_.OneIn(8);
  if (dice_.OneIn(6)) {
    const auto old = model_->residents().find(key);
    const bool knows_it = old != model_->residents().end() && !dice_.OneIn(4);
    choices.if_value = knows_it ? old->second->bytes : scenario_->Bytes(dice_.Below(2));
  }
  return choices;
}

void Walk::Put() {
  journal_.Note("Put");
  const std::string key = scenario_->Key();
  const PutOptions choices = WithConditions(key);
  const ItemPtr item = NewValue(key, scenario_->Bytes(scenario_->Size()), choices);
  const Status status = model_->Judge({item, choices.if_absent, choices.if_value},
                                      cache_->Put(key, item->bytes, choices));
  journal_.ReachIf(status == Status::kOk && choices.if_value, "swapped");
  if (status == Status::kOk && scenario_->members_only && working_set_) {
    Require(working_set_->keys.contains(key) || scenario_->hash_mask != ~uint64_t{0},
            "only members of the working set are stored");
  }
}

void Walk::PutObject() {
  journal_.Note("PutObject");
  const std::string key = scenario_->Key();
  const PutOptions choices = WithConditions(key);
  Object object;
  const ItemPtr item = NewObject(key, choices, object);
  model_->Judge({item, choices.if_absent, choices.if_value},
                cache_->PutObject(key, object, choices));
}

void Walk::Reserve() {
  if (rooms_.size() == kMostReservations) return EndReservation();
  journal_.Note("Reserve");
  const std::string key = scenario_->Key();
  const PutOptions choices = WithConditions(key);
  const Write write = {.item = NewValue(key, scenario_->Bytes(scenario_->Size()), choices),
                       .if_absent = choices.if_absent,
                       .if_value = choices.if_value,
                       .stage = Write::Stage::kReserve};
  write.item->may_compress = false;
  Reservation reservation = cache_->Reserve(key, write.item->size, choices);
  const Status status = model_->Judge(write, reservation.status());
  Require(static_cast<bool>(reservation) == (status == Status::kOk), "only a refusal has no room");
  if (!reservation) return Require(reservation.Commit() == status, "a refusal commits nothing");
  Require(reservation.bytes().size() == write.item->size, "a reservation has the size asked for");
  std::ranges::copy(write.item->bytes, reservation.bytes().begin());
  rooms_.push_back({std::move(reservation), write});
}

void Walk::EndReservation() {
  if (rooms_.empty()) return;
  const auto room = std::next(rooms_.begin(), dice_.Below(rooms_.size()));
  const bool commits = !dice_.OneIn(4);
  journal_.Note(commits ? "Commit " : "Abandon ", Brief(room->write.item->key));
  if (commits) {
    room->write.stage = Write::Stage::kCommit;
    const Status status = model_->Judge(room->write, room->reservation.Commit());
    journal_.ReachIf(status == Status::kOk,
                     room->write.item->tag_erased ? "committed with an erased tag" : "committed");
    Require(room->reservation.Commit() != Status::kOk, "a reservation is committed once");
  }
  rooms_.erase(room);
}

void Walk::Get() {
  const std::string key = scenario_->Key();
  journal_.Note("Get ", Brief(key));
  const ItemPtr item = model_->Request(key);
  Require(cache_->Contains(key) == (item != nullptr), "Contains says whether a Get would hit");
  Value value = cache_->Get(key);
  Require(Same(item, value), "a Get returns the key's fresh value, and misses if it has none");
  model_->Settle();
  Keep(std::move(value), Served(item));
}

void Walk::GetStored() {
  const std::string key = scenario_->Key();
  journal_.Note("GetStored ", Brief(key));
  const ItemPtr item = model_->Request(key);
  StoredValue stored = cache_->GetStored(key);
  model_->Settle();
  Require(stored.original_size == (item != nullptr ? item->size : 0), "the original size is given");
  if (item != nullptr && item->stored_size != item->size) {
    journal_.Reach("compressed");
    std::string original(item->size, '\0');
    Require(stored.compression == Compression::kLz4 && stored.bytes.size() == item->stored_size &&
                UnpackLz4(stored.bytes.view(), original) && original == item->bytes,
            "a compressed value is one LZ4 block");
  } else {
    Require(stored.compression == Compression::kNone && Same(item, stored.bytes),
            "GetStored is a Get for a value that is not compressed");
  }
  Keep(std::move(stored.bytes), item);
}

void Walk::GetMany() {
  std::vector<std::string> keys(dice_.Below(kMostKeysInBatch));
  std::ranges::generate(keys, [&] { return scenario_->Key(); });
  // There may be more keys than places, or fewer.
  std::vector<Value> values(keys.size() + dice_.Below(2));
  if (dice_.OneIn(2)) keys.push_back(scenario_->Key());
  journal_.Note("GetMany of ", keys.size(), " keys");
  std::vector<ItemPtr> items(values.size());
  for (size_t i = 0; i < std::min(keys.size(), values.size()); ++i) {
    items[i] = model_->Request(keys[i]);
  }
  const size_t hits =
      cache_->GetMany(std::vector<std::string_view>(keys.begin(), keys.end()), values);
  Require(std::ranges::equal(items, values, Same), "GetMany is a Get for each key");
  Require(hits + std::ranges::count(items, nullptr) == items.size(), "GetMany counts its hits");
  model_->Settle();
  if (!values.empty()) Keep(std::move(values.back()), Served(items.back()));
}

// The checker drains the cache's threads, so only here do credit and retired memory build up.
void Walk::Burst() {
  for (uint64_t calls = dice_.Below(kLongestBurst); calls != 0; --calls) {
    (this->*dice_.Pick({&Walk::Put, &Walk::Put, &Walk::Put, &Walk::Get, &Walk::ReleasePin}))();
  }
}

void Walk::CheckView(const EntryView& view, Millis window) {
  const ItemPtr item = model_->Find(std::string(view.key), window);
  Require(item != nullptr, "only entries that may be served are shown");
  const Millis ttl = std::max<Millis>(After(item->expiry(), -model_->now()), 0);
  Require(view.value == item->bytes && view.cost == item->kept_cost() && view.ttl.count() == ttl,
          "a view describes its entry");
}

void Walk::ForEach() {
  journal_.Note("ForEach");
  const std::map<std::string, std::weak_ptr<Item>> before(model_->residents().begin(),
                                                          model_->residents().end());
  std::map<std::string, int> visits;
  bool stopped = false;
  cache_->ForEach([&](const EntryView& view) {
    Require(!stopped, "ForEach stops when it is told to");
    CheckView(view, 0);
    const ItemPtr pinned = model_->Find(std::string(view.key));
    ++visits[pinned->key];
    if (dice_.OneIn(before.size())) TakeStepsFromWithinACall();
    stopped = dice_.OneIn(4 * before.size());
    return !stopped;
  });
  for (const auto& [key, item] : before) {
    const bool throughout = !item.expired() && model_->Find(key) == item.lock();
    Require(!throughout || visits[key] == 1 || (stopped && visits[key] == 0),
            "ForEach visits once each entry that is there throughout");
  }
}

// Returns how many fresh entries went.
size_t Walk::SettleErasure(const std::function<bool(const Item&)>& erases) {
  const size_t erased = model_->Settle({.erases = erases}).erased;
  for (const auto& [key, item] : model_->residents()) {
    Require(!erases(*item) || !model_->IsServable(*item, model_->stale_window()),
            "nothing that was erased can be served");
  }
  return erased;
}

void Walk::Erase() {
  const std::string key = scenario_->Key();
  journal_.Note("Erase ", Brief(key));
  const size_t erased = cache_->Erase(key) ? 1 : 0;
  model_->WinOverLoads([&](const std::string& other) { return other == key; });
  Require(erased == SettleErasure([&](const Item& item) { return item.key == key; }),
          "Erase says whether the key was there");
}

void Walk::EraseTag() {
  const std::string tag = scenario_->Tag();
  journal_.Note("EraseTag ", Brief(tag));
  cache_->EraseTag(tag);
  model_->EraseTag(tag);
}

void Walk::ErasePrefix() {
  const std::string prefix = scenario_->Key().substr(0, dice_.Below(4));
  journal_.Note("ErasePrefix ", Brief(prefix));
  const size_t erased = cache_->ErasePrefix(prefix);
  model_->WinOverLoads([&](const std::string& key) { return key.starts_with(prefix); });
  Require(erased == SettleErasure([&](const Item& item) { return item.key.starts_with(prefix); }),
          "ErasePrefix counts what it erases");
}

void Walk::EraseIf() {
  const uint64_t remainder = dice_.Below(3);
  journal_.Note("EraseIf the size leaves ", remainder, " in 3");
  std::set<std::string> asked;
  const size_t erased = cache_->EraseIf([&](const EntryView& view) {
    Require(asked.emplace(view.key).second, "EraseIf asks once about an entry");
    CheckView(view, model_->stale_window());
    return view.value.size() % 3 == remainder;
  });
  model_->WinOverLoads([](const std::string& /*key*/) { return true; });
  const auto matches = [&](const Item& item) { return item.bytes.size() % 3 == remainder; };
  Require(erased == SettleErasure(matches), "EraseIf counts what it erases");
}

void Walk::Clear() {
  journal_.Note("Clear");
  cache_->Clear();
  model_->WinOverLoads([](const std::string& /*key*/) { return true; });
  SettleErasure([](const Item& /*item*/) { return true; });
  Require(model_->residents().empty(), "Clear leaves nothing");
}

}  // namespace pannier::model
