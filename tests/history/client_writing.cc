// A client's puts and invalidations.

#include <algorithm>
#include <chrono>
#include <thread>

#include "history/client.h"
#include "history/contents.h"

namespace pannier::history {
namespace {

constexpr uint64_t kTags = 16;

// Sizes shift this often in a round, which leaves slabs sparse.
constexpr uint64_t kPhases = 4;

}  // namespace

Client::Offer Client::MakeOffer(uint64_t key) {
  const Plan& plan = scene_.plan;
  const size_t typical = plan.typical_size * (1 + calls_ * kPhases / plan.calls % 2 * 2);
  const size_t size = OneIn(200) ? random_.Below(kLargestBody >> random_.Below(6))
                                 : typical / 2 + random_.Below(typical);
  Offer offer;
  offer.write = {.key = key, .value = offers_++ * plan.threads + number_};
  offer.bytes = BytesOfValue(offer.write.value, size);
  offer.options.cost = OneIn(100) ? -1 : static_cast<double>(random_.Below(10));
  if (OneIn(2)) offer.options.ttl = std::chrono::milliseconds(1 << random_.Below(14));
  if (OneIn(2)) {
    offer.write.tag = random_.Below(kTags);
    offer.options.tags = {"shared by all", std::to_string(*offer.write.tag)};
  }
  return offer;
}

Object Client::ObjectFor(const Offer& offer) {
  scene_.live_objects.fetch_add(1, std::memory_order_relaxed);
  return {.pointer = new std::string(offer.bytes),
          .size = offer.bytes.size(),
          .deleter =
              [](void* object, void* scene) {
                delete static_cast<std::string*>(object);
                static_cast<Scene*>(scene)->live_objects.fetch_sub(1, std::memory_order_relaxed);
              },
          .context = &scene_};
}

// A refusal takes the old value with it, and a load's waiters get its value even if nobody else
// may.
void Client::Wrote(Offer& offer, Ticket begin, Status status) {
  Write& write = offer.write;
  const Span span = {begin, scene_.NextTicket()};
  if (status != Status::kConflict) {
    history_.invalidations.push_back({Invalidation::kKey, write.key, span});
  }
  if (write.kind == Write::kPut) {
    if (status != Status::kOk) return;
    write.span = span;
  }
  if (write.tagged == 0) write.tagged = span.end;
  if (offer.options.ttl) write.expiry = Later(Now(), ToNanos(*offer.options.ttl));
  history_.writes.push_back(write);
}

void Client::Invalidated(Invalidation::Scope scope, uint64_t name, Ticket begin) {
  history_.invalidations.push_back({scope, name, {begin, scene_.NextTicket()}});
}

void Client::Scatter() {
  const Plan& plan = scene_.plan;
  for (uint64_t i = 0; i < plan.scattered; ++i) PutKey(i * plan.threads + number_);
  scene_.all_have_put.arrive_and_wait();
  for (uint64_t i = 0; i < plan.scattered; ++i) {
    if (!OneIn(4)) EraseKey(i * plan.threads + number_);
  }
}

void Client::PutKey(uint64_t key) {
  Offer offer = MakeOffer(key);
  offer.options.if_absent = OneIn(10);
  const Ticket begin = scene_.NextTicket();
  Wrote(offer, begin, cache().Put(NameOfKey(offer.write.key), offer.bytes, offer.options));
}

void Client::PutObject() {
  Offer offer = MakeOffer(AnyKey());
  const Ticket begin = scene_.NextTicket();
  Wrote(offer, begin,
        cache().PutObject(NameOfKey(offer.write.key), ObjectFor(offer), offer.options));
}

void Client::Swap() {
  Offer offer = MakeOffer(AnyKey());
  const std::string name = NameOfKey(offer.write.key);
  const Value old = cache().Get(name);
  if (old.size() == 0) return;
  offer.options.if_value = old.view();
  const Start start = Begin();
  const Status status = cache().Put(name, offer.bytes, offer.options);
  Wrote(offer, start.ticket, status);
  if (status == Status::kOk && Saw(offer.write.key, old.view(), start)) {
    history_.reads.back().swapped = true;
  }
}

void Client::SwapByToken() {
  Offer offer = MakeOffer(AnyKey());
  const std::string name = NameOfKey(offer.write.key);
  ValueWithToken old;
  try {
    old = cache().GetWithToken(name);
  } catch (const Error&) {
    return;  // Pins hold the room.
  }
  if (old.value && old.value.size() == 0) return;
  offer.options.if_token = old.token;
  // It may add to the tags that erase the value.
  offer.options.keep_tags = OneIn(2);
  const Start start = Begin();
  const Status status = cache().Put(name, offer.bytes, offer.options);
  Wrote(offer, start.ticket, status);
  if (status == Status::kOk && old.value && Saw(offer.write.key, old.value.view(), start)) {
    history_.reads.back().swapped = true;
  }
}

void Client::Reserve() {
  Offer offer = MakeOffer(AnyKey());
  const Ticket begin = scene_.NextTicket();
  Reservation room = cache().Reserve(NameOfKey(offer.write.key), offer.bytes.size(), offer.options);
  if (!room) return Wrote(offer, begin, room.status());
  offer.write.tagged = scene_.NextTicket();
  std::ranges::copy(offer.bytes, room.bytes().begin());
  if (OneIn(8)) std::this_thread::yield();
  if (OneIn(10)) return;
  const Ticket commit = scene_.NextTicket();
  Wrote(offer, commit, room.Commit());
}

void Client::EraseKey(uint64_t key) {
  const Ticket begin = scene_.NextTicket();
  cache().Erase(NameOfKey(key));
  Invalidated(Invalidation::kKey, key, begin);
}

void Client::EraseTag() {
  const uint64_t tag = random_.Below(kTags);
  const Ticket begin = scene_.NextTicket();
  cache().EraseTag(std::to_string(tag));
  Invalidated(Invalidation::kTag, tag, begin);
}

void Client::EraseGroup() {
  const uint64_t group = random_.Below(kGroups);
  const std::string prefix = NameOfGroup(group);
  const Ticket begin = scene_.NextTicket();
  if (OneIn(2)) {
    cache().ErasePrefix(prefix);
  } else {
    cache().EraseIf([&](const EntryView& entry) { return entry.key.starts_with(prefix); });
  }
  Invalidated(Invalidation::kGroup, group, begin);
}

void Client::Clear() {
  const Ticket begin = scene_.NextTicket();
  cache().Clear();
  Invalidated(Invalidation::kAll, 0, begin);
}

}  // namespace pannier::history
