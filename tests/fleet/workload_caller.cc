#include "fleet/workload_caller.h"

#include <unistd.h>

#include <chrono>
#include <cstring>
#include <string_view>

#include "engine/fleet/redis/request.h"
#include "engine/support/fleet_settings.h"

namespace pannier::history {
namespace {

using std::chrono::milliseconds;

// Races need hot keys. A value that has wrongly come back needs a cold one, to last until read.
constexpr uint64_t kHotKeys = 4;
constexpr uint64_t kTags = 6;
// A killed loader's lease lasts for seconds, and a silent server for longer than this too.
constexpr milliseconds kLongestWait(30);
// No call has this number, so whoever finds it has read what nobody wrote.
constexpr uint64_t kTorn = UINT64_MAX;

struct Stamp {
  uint64_t number = 0;
  uint64_t padding = 0;
};

std::string BytesOf(Stamp stamp) {
  return std::string(reinterpret_cast<const char*>(&stamp), sizeof stamp)
      .append(stamp.padding, static_cast<char>(Mix(stamp.number)));
}

uint64_t NumberIn(const Value& value) {
  if (!value) return 0;
  const std::string_view bytes = value.view();
  Stamp stamp;
  if (bytes.size() < sizeof stamp) return kTorn;
  std::memcpy(&stamp, bytes.data(), sizeof stamp);
  const bool is_whole = stamp.padding == bytes.size() - sizeof stamp && bytes == BytesOf(stamp);
  return is_whole && stamp.number != 0 ? stamp.number : kTorn;
}

std::string NameOfPrefix(uint64_t group) { return std::to_string(group) + "/"; }
std::string NameOfTag(uint64_t tag) { return "tag" + std::to_string(tag); }

}  // namespace

std::string NameOfFleetKey(uint64_t key) {
  return NameOfPrefix(key % kGroups) + std::to_string(key);
}

void Caller::Burst() {
  for (uint64_t left = 1 + random_.Below(24); left > 0 && !journal_.is_full(); --left) {
    switch (board_.diet.load()) {
      case Diet::kEverything:
        CallAnything();
        break;
      case Diet::kReads:
        OneIn(8) ? Sync() : Read();
        break;
      case Diet::kPuts:
        Put();
        usleep(500);
        break;
      case Diet::kErases:
        Erase();
        Sync();
        break;
      case Diet::kNothing:
        break;
    }
  }
  usleep(random_.Below(1500));
}

void Caller::GetSeveral() {
  for (int i = 0; i < 16; ++i) Get(Call::kGet);
}

void Caller::Sync() {
  const uint64_t call = Begin(Call::kSync);
  journal_.End(call, cache_.Sync(kLongestWait) == Status::kOk ? Call::kDone : Call::kUnknown);
}

void Caller::CallAnything() {
  const uint64_t percent = random_.Below(100);
  if (percent < 48) return Read();
  if (percent < 60) return Load();
  if (percent < 76) return Put();
  if (percent < 79) return Erase();
  if (percent < 81) return EraseMany();
  if (percent < 83) return Touch();
  if (percent < 86 && server_has_values()) return Swap();
  if (percent < 88 && server_has_values()) return Increment();
  cache_.has_server() ? Sync() : Read();
}

void Caller::Read() { Get(OneIn(3) ? Call::kGetThrough : Call::kGet); }

void Caller::Get(Call::Kind kind) {
  const uint64_t key = AnyKey();
  const std::string name = NameOfFleetKey(key);
  const uint64_t call = Begin(kind, key);
  const Value value = kind == Call::kGetThrough ? cache_.GetThrough(name) : cache_.Get(name);
  journal_.End(call, Call::kDone, NumberIn(value));
}

void Caller::Load() {
  const uint64_t key = AnyKey();
  const uint64_t call = Begin(Call::kGetThrough, key);
  bool has_loaded = false;
  const auto loader = [&](PutOptions& options) {
    has_loaded = true;
    const Offer offer = BeginOffer(Call::kLoad, key);
    options = offer.options;
    if (OneIn(3)) usleep(random_.Below(3000));
    if (OneIn(30)) throw Error(Status::kLoadFailed);
    return offer.bytes;
  };
  try {
    const Value value = cache_.GetOrLoad(NameOfFleetKey(key), loader, kLongestWait);
    // A loader gets its own value, whatever has happened meanwhile.
    journal_.End(call, Call::kDone, has_loaded ? 0 : NumberIn(value));
  } catch (const Error& error) {
    if (error.status() != Status::kLoadFailed && error.status() != Status::kTimedOut) throw;
  }
}

void Caller::Put() {
  const uint64_t key = AnyKey();
  const Offer offer = BeginOffer(Call::kPut, key);
  // One that is refused does away with the old value too.
  cache_.Put(NameOfFleetKey(key), offer.bytes, offer.options);
  journal_.End(offer.number);
}

void Caller::Swap() {
  const uint64_t key = AnyKey();
  const std::string name = NameOfFleetKey(key);
  const uint64_t read = Begin(Call::kGetFromServer, key);
  const Future::Result old = std::move(cache_.GetWithTokenAsync(name).Get());
  journal_.End(read, Call::kDone, NumberIn(old.value));
  if (old.status != Status::kOk && old.status != Status::kMiss) return;

  Offer offer = BeginOffer(Call::kSwap, key);
  if (old.value && OneIn(2)) {
    offer.options.if_value = old.value.view();
  } else {
    offer.options.if_token = old.number;
  }
  const Status status = cache_.Put(name, offer.bytes, offer.options);
  if (status == Status::kOk) return journal_.End(offer.number, Call::kDone, NumberIn(old.value));
  journal_.End(offer.number, status == Status::kConflict ? Call::kRefused : Call::kUnknown);
}

void Caller::Increment() {
  const uint64_t call = Begin(Call::kIncrement);
  const IncrementResult sum = cache_.Increment("counter");
  journal_.End(call, sum.status == Status::kOk ? Call::kDone : Call::kUnknown, sum.value);
}

// It must bring no value back, so the journal need not know of it.
void Caller::Touch() {
  cache_.Touch(NameOfFleetKey(AnyKey()), milliseconds(OneIn(4) ? 5 : 60'000));
}

void Caller::Erase() {
  const uint64_t key = AnyKey();
  const uint64_t call = Begin(Call::kErase, key);
  if (OneIn(8)) {
    // Where it misses, it does not win over its own cache's load.
    const Status status = cache_.Touch(NameOfFleetKey(key), milliseconds(0));
    return journal_.End(call, status == Status::kOk ? Call::kDone : Call::kUnknown);
  }
  cache_.Erase(NameOfFleetKey(key));
  journal_.End(call);
}

void Caller::EraseMany() {
  uint64_t call = 0;
  if (board_.may_clear && OneIn(24)) {
    call = Begin(Call::kClear);
    cache_.Clear();
  } else if (OneIn(3)) {
    const uint64_t group = random_.Below(kGroups);
    call = Begin(Call::kErasePrefix, group);
    cache_.ErasePrefix(NameOfPrefix(group));
  } else {
    const uint64_t tag = random_.Below(kTags);
    call = Begin(Call::kEraseTag, tag);
    cache_.EraseTag(NameOfTag(tag));
  }
  journal_.End(call);
}

uint64_t Caller::Begin(Call::Kind kind, uint64_t name) {
  return journal_.Begin({.kind = kind, .cache = cache_number_, .name = name});
}

Caller::Offer Caller::BeginOffer(Call::Kind kind, uint64_t key) {
  // Up to twice what the smallest ring carries.
  const uint64_t most = OneIn(cache_.has_server() ? 40 : 8) ? kSmallestRing / 32
                        : OneIn(3)                          ? 4 * redis::kLargestLoggedValue
                                                            : 64;
  const uint64_t padding = random_.Below(most);
  Call call = {.kind = kind,
               .is_large = sizeof(Stamp) + padding > redis::kLargestLoggedValue,
               .cache = cache_number_,
               .name = key};
  PutOptions options;
  if (OneIn(2)) options.tags = {NameOfTag(call.tag.emplace(random_.Below(kTags)))};
  if (OneIn(4)) options.ttl = milliseconds(OneIn(3) ? 1 + random_.Below(20) : 60'000);
  const uint64_t number = journal_.Begin(call);
  return {number, BytesOf({number, padding}), options};
}

uint64_t Caller::AnyKey() {
  const bool is_hot = board_.diet == Diet::kEverything && OneIn(2);
  return random_.Below(is_hot ? kHotKeys : kKeys);
}

}  // namespace pannier::history
