// How the model follows a cache's contents.

#include "model/reference.h"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/engine.h"
#include "engine/ops/audit.h"
#include "engine/ops/get.h"

namespace pannier::model {
namespace {

using Cause = Event::Cause;

const char* Name(Cause cause) {
  constexpr std::array kNames = {"removed", "evicted", "expired", "replaced", "erased"};
  return kNames.at(static_cast<size_t>(cause));
}

template <typename Number>
void RequireFigure(const char* name, Number shown, Number expected) {
  if (shown == expected) return;
  throw Mismatch{std::string(name) + " is " + std::to_string(shown) + ", and should be " +
                 std::to_string(expected)};
}

}  // namespace

Reference::Reference(const Scenario& scenario, const Cache& cache, bool hears_requests,
                     Journal& journal)
    : scenario_(scenario),
      options_(cache.options()),
      cache_(&cache),
      hears_requests_(hears_requests),
      journal_(journal),
      empty_bytes_(cache.GetStats().bytes),
      most_bytes_(empty_bytes_) {
  expected_.budget = options_.budget;
}

Millis Reference::stale_window() const {
  return std::max(options_.stale_while_revalidate, options_.stale_if_error).count();
}

ItemPtr Reference::Find(const std::string& key, Millis window) const {
  const auto found = residents_.find(key);
  return found != residents_.end() && IsServable(*found->second, window) ? found->second : nullptr;
}

ItemPtr Reference::Request(const std::string& key, Millis window) {
  ItemPtr item = Find(key, window);
  Event event = {.kind = Event::kMiss, .key = {}};
  if (item == nullptr) {
    ++expected_.misses;
    journal_.ReachIf(residents_.contains(key), "miss on an entry that is still there");
  } else {
    event = {.kind = Event::kHit, .key = {}, .size = item->size, .cost = item->kept_cost()};
    ++expected_.hits;
    expected_.hit_bytes += event.size;
    expected_.cost_saved += event.cost;
    if (options_.idle.count() != 0 && IsServable(*item)) {
      journal_.ReachIf(item->idle_deadline < now_ + options_.idle.count(), "idle time restarted");
      item->idle_deadline = now_ + options_.idle.count();
    }
  }
  if (hears_requests_) requests_.push_back({event, key});
  return item;
}

void Reference::EraseTag(const std::string& tag) {
  const auto mark = [&](const ItemPtr& item) {
    if (item != nullptr && std::ranges::count(item->tags, tag) != 0) item->tag_erased = true;
  };
  for (const auto& [key, item] : residents_) mark(item);
  for (const std::weak_ptr<Item>& outsider : outsiders_) mark(outsider.lock());
  for (const auto& [key, load] : loads_) load->erased_tags.insert(tag);
}

void Reference::WinOverLoads(const std::function<bool(const std::string&)>& matches) {
  std::erase_if(loads_, [&](const auto& load) { return matches(load.first); });
}

void Reference::Close() {
  cache_ = nullptr;
  residents_.clear();
  loads_.clear();
}

std::shared_ptr<Load> Reference::LoadOf(const std::string& key) const {
  const auto found = loads_.find(key);
  return found != loads_.end() ? found->second : nullptr;
}

std::shared_ptr<Load> Reference::BeginLoad(const std::string& key, bool on_this_thread) {
  return loads_[key] = std::make_shared<Load>(Load{key, now_, on_this_thread});
}

void Reference::EndLoad(Load& load, bool failed) {
  load.ended = true;
  ++(failed ? expected_.load_failures : expected_.loads);
  if (LoadOf(load.key).get() == &load) loads_.erase(load.key);
}

Effects Reference::Settle(const Licence& licence) {
  for (const auto& [key, item] : licence.offered) most_bytes_ += MostCharged(*item);
  Effects effects;
  for (const Heard& heard : std::exchange(heard_, {})) {
    if (heard.event.kind == Event::kRemoval) {
      FollowRemoval(heard, licence, effects);
    } else if (heard.event.kind == Event::kPut || heard.event.kind == Event::kRefusal) {
      FollowOffer(heard, licence, effects);
    } else {
      FollowRequest(heard);
    }
  }
  Require(requests_.empty(), "the hook is told of each hit and miss");
  for (const std::string& key : effects.stored) {
    if (const ItemPtr item = Find(key)) LearnStoredSize(*item);
  }
  return effects;
}

void Reference::FollowRequest(const Heard& heard) {
  Require(!requests_.empty(), "only a request makes a hit or a miss");
  const Heard& due = requests_.front();
  Require(heard.key == due.key && heard.event.kind == due.event.kind &&
              heard.event.size == due.event.size && heard.event.cost == due.event.cost,
          "the event of a hit or a miss describes its request");
  requests_.pop_front();
}

void Reference::FollowRemoval(const Heard& heard, const Licence& licence, Effects& effects) {
  const Cause cause = heard.event.cause;
  journal_.Note("    ", Name(cause), " ", Brief(heard.key));
  journal_.Reach(Name(cause));
  const auto found = residents_.find(heard.key);
  Require(found != residents_.end(), "only an entry that is there is removed");
  const Item& item = *found->second;
  Require(heard.event.size == item.size && heard.event.cost == item.kept_cost(),
          "the event of a removal describes its entry");

  const bool written = licence.offered.contains(item.key);
  const bool erased = licence.erases && licence.erases(item);
  if (!IsServable(item)) {
    Require(cause == (item.tag_erased ? Cause::kErased : Cause::kExpired),
            "an entry that could not be served leaves for that cause");
    if (IsServable(item, stale_window()) && !written && !erased) JudgeEviction(licence);
  } else if (cause == Cause::kEvicted) {
    JudgeEviction(licence);
    effects.evicted.insert(item.key);
  } else {
    Require(cause == Cause::kErased || cause == Cause::kReplaced, "a fresh entry does not expire");
    Require((written && licence.overwrites) || (erased && cause == Cause::kErased),
            "a call erases or replaces only what it was asked to");
    ++effects.erased;
  }
  expected_.evictions += cause == Cause::kEvicted ? 1 : 0;
  expected_.expirations += cause == Cause::kExpired ? 1 : 0;
  outsiders_.push_back(found->second);
  residents_.erase(found);
}

void Reference::FollowOffer(const Heard& heard, const Licence& licence, Effects& effects) {
  const Event& event = heard.event;
  journal_.Note("    ", Brief(heard.key), ": ", Describe(event.status));
  Require(licence.offered.contains(heard.key), "only what was offered is stored or refused");
  const ItemPtr& item = licence.offered.at(heard.key);
  Require(event.size == item->size && (event.cost == item->cost || !FaultsOf(*item).empty()) &&
              (event.kind == Event::kPut) == (event.status == Status::kOk),
          "the event of a put describes it");
  Require(!residents_.contains(item->key), "a put removes the old value, even if it is refused");
  loads_.erase(item->key);
  if (event.kind == Event::kRefusal) {
    ++expected_.refusals;
    effects.refusals.push_back(event.status);
    return;
  }
  Require(effects.stored.insert(item->key).second, "a value is stored once");
  ++expected_.puts;
  item->deadline = After(now_, item->lifetime);
  if (options_.idle.count() != 0) {
    item->idle_deadline = now_ + std::min<Millis>(options_.idle.count(), item->first_idle);
  }
  residents_[item->key] = item;
  std::erase_if(outsiders_, [&](const std::weak_ptr<Item>& other) { return other.lock() == item; });
}

void Reference::LearnStoredSize(Item& item) {
  if (!item.may_compress || options_.compression == Compression::kNone) return;
  Engine& engine = Engine::Of(*cache_);
  const Value stored = Peek(engine, engine.hasher(item.key)).stored;
  Require(static_cast<bool>(stored), "an accepted put is visible at once");
  item.stored_size = stored.size();
  Require(item.stored_size == item.size ||
              (item.size >= 128 && item.stored_size <= item.size - item.size / 8),
          "a value is compressed only where it gains enough");
}

void Reference::Check() {
  Require(heard_.empty(), "events come before their call returns, and never from closing");
  if (cache_ == nullptr) return;
  Audit(Engine::Of(*cache_));
  expected_.entries = residents_.size();
  expected_.key_bytes = expected_.value_bytes = 0;
  for (const auto& [key, item] : residents_) {
    Require(cache_->Contains(key) == IsServable(*item), "exactly the fresh entries can be found");
    expected_.key_bytes += key.size();
    expected_.value_bytes += item->stored_size;
  }

  const Stats stats = cache_->GetStats();
#define PANNIER_COMPARE(figure) RequireFigure(#figure, stats.figure, expected_.figure)
  PANNIER_COMPARE(hits);
  PANNIER_COMPARE(misses);
  PANNIER_COMPARE(hit_bytes);
  PANNIER_COMPARE(cost_saved);
  PANNIER_COMPARE(puts);
  PANNIER_COMPARE(refusals);
  PANNIER_COMPARE(evictions);
  PANNIER_COMPARE(expirations);
  PANNIER_COMPARE(loads);
  PANNIER_COMPARE(load_failures);
  PANNIER_COMPARE(entries);
  PANNIER_COMPARE(budget);
  PANNIER_COMPARE(key_bytes);
  PANNIER_COMPARE(value_bytes);
#undef PANNIER_COMPARE
  RequireFigure("the sum of the bytes",
                stats.key_bytes + stats.value_bytes + stats.pinned_bytes + stats.overhead_bytes,
                stats.bytes);
  Require(stats.overhead_bytes <= stats.bytes && stats.bytes <= stats.budget,
          "the bytes stay within the budget");
  CheckPinnedBytes(stats.pinned_bytes);
  most_bytes_ = stats.bytes;
}

}  // namespace pannier::model
