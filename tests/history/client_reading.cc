// A client's reads and loads.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <thread>
#include <utility>

#include "history/client.h"
#include "history/contents.h"

namespace pannier::history {
namespace {

// An object is a string, and is the only value with no bytes.
std::string_view BytesOf(std::string_view value) {
  return value.empty() ? *reinterpret_cast<const std::string*>(value.data()) : value;
}

Nanos GraceOf(const Options& options) {
  return ToNanos(std::max(options.stale_while_revalidate, options.stale_if_error));
}

}  // namespace

void Client::Get() {
  const uint64_t key = AnyKey();
  const Start start = Begin();
  Saw(key, cache().Get(NameOfKey(key)), start);
}

void Client::GetMany() {
  std::array<std::string, 20> names;
  std::array<std::string_view, names.size()> keys;
  std::array<Value, names.size()> values;
  const size_t count = 1 + random_.Below(names.size());
  for (size_t i = 0; i < count; ++i) keys[i] = names[i] = NameOfKey(AnyKey());
  const Start start = Begin();
  cache().GetMany(std::span(keys).first(count), values);
  for (size_t i = 0; i < count; ++i) Saw(KeyNamed(keys[i]), std::move(values[i]), start);
}

void Client::ForEach() {
  const Start start = Begin();
  cache().ForEach([&](const EntryView& entry) {
    Saw(KeyNamed(entry.key), BytesOf(entry.value), start);
    return true;
  });
}

void Client::GetOrClaim() {
  const uint64_t key = AnyKey();
  const Start start = Begin();
  Claim claim = cache().GetOrClaim(NameOfKey(key));
  if (claim.role() == Claim::Role::kWait) {
    ++waits_;
    try {
      claim.Wait();
    } catch (const Error&) {
      // Unread, since ThreadSanitizer cannot see how the C++ runtime shares it among the waiters.
      return;
    }
  }
  if (claim.role() == Claim::Role::kLoad) {
    if (OneIn(20)) return;  // Which cancels the load.
    Load(key, claim, start);
  }
  Saw(key, std::move(claim.value()), start, GraceOf(cache().options()));
}

void Client::Prefetch() {
  if (cache().options().policy != "static") return;
  cache().Prefetch([&](std::string_view key, Claim& claim, PutOptions& /*options*/) {
    return Load(KeyNamed(key), claim, Begin());
  });
}

Status Client::Load(uint64_t key, Claim& claim, Start start) {
  Offer offer = MakeOffer(key);
  offer.write.kind = Write::kLoad;
  offer.write.span = {start.ticket, scene_.NextTicket()};
  offer.write.tagged = offer.write.span.end;
  Saw(key, claim.value().Share(), start, GraceOf(cache().options()));
  // Others come to wait or to invalidate meanwhile.
  if (OneIn(8)) std::this_thread::yield();
  if (OneIn(10)) {
    claim.Fail(nullptr);
    return Status::kLoadFailed;
  }
  if (OneIn(20)) return claim.Complete(std::nullopt);
  const Status status = OneIn(10) ? claim.Complete(ObjectFor(offer), offer.options)
                                  : claim.Complete(offer.bytes, offer.options);
  Wrote(offer, start.ticket, status);
  EXPECT_TRUE(claim.value() && BytesOf(claim.value().view()) == offer.bytes);
  return status;
}

void Client::Saw(uint64_t key, Value value, Start start, Nanos grace) {
  if (!value) return;
  const std::optional<uint64_t> number = Saw(key, BytesOf(value.view()), start, grace);
  if (!number || pins_.empty() || !OneIn(4)) return;
  Pin pin = {std::move(value), *number};
  std::swap(pin, pins_[random_.Below(pins_.size())]);
  if (OneIn(50)) {
    const std::scoped_lock lock(scene_.mutex);
    std::swap(pin, scene_.passed_on);
  }
  Release(std::move(pin));
}

std::optional<uint64_t> Client::Saw(uint64_t key, std::string_view bytes, Start start,
                                    Nanos grace) {
  const Span span = {start.ticket, scene_.NextTicket()};
  const std::optional<uint64_t> value = ValueIn(bytes);
  if (!value) ADD_FAILURE() << "key " << key << " has a torn value";
  if (value) history_.reads.push_back({key, *value, span, start.time, grace});
  return value;
}

void Client::Release(Pin pin) {
  if (!pin.value) return;
  EXPECT_EQ(ValueIn(BytesOf(pin.value.view())), pin.number) << "a pinned value has changed";
}

void Client::ReleasePins() {
  for (Pin& pin : pins_) Release(std::move(pin));
  Release(std::move(scene_.passed_on));
}

}  // namespace pannier::history
