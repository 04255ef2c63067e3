// Uses every public C++ name of release 1.0, and gives each struct's fields in their order. Users'
// programs cannot be edited to suit a later release, so this one is not either.

#include <pannier/cache.h>
#include <pannier/claim.h>
#include <pannier/export.h>
#include <pannier/hook.h>
#include <pannier/object_cache.h>
#include <pannier/options.h>
#include <pannier/planner.h>
#include <pannier/put.h>
#include <pannier/stats.h>
#include <pannier/status.h>
#include <pannier/value.h>
#include <pannier/version.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>

namespace {

using namespace std::chrono_literals;
using pannier::Cache;
using pannier::Claim;
using pannier::Event;
using pannier::PutOptions;
using pannier::Status;
using pannier::Value;

constexpr const char* kSnapshot = "release_1_0.snapshot";
constexpr const char* kTrace = "release_1_0.trace";

void Check(bool holds, int line = __builtin_LINE()) {
  if (holds) return;
  std::fprintf(stderr, "The check on line %d failed.\n", line);
  std::abort();
}

template <typename Enum>
constexpr bool CountUpFrom(int number, std::initializer_list<Enum> members) {
  for (const Enum member : members) {
    if (static_cast<int>(member) != number++) return false;
  }
  return true;
}

static_assert(CountUpFrom(0, {Status::kOk}));
static_assert(CountUpFrom(2, {Status::kKeyTooLarge, Status::kValueTooLarge, Status::kBadCost,
                              Status::kNotAdmitted, Status::kPinned, Status::kOutOfMemory}));
static_assert(CountUpFrom(11, {Status::kBadTags, Status::kExpired, Status::kConflict,
                               Status::kTimedOut, Status::kLoadFailed, Status::kLoadCancelled,
                               Status::kDeadlock, Status::kBadFile}));
static_assert(CountUpFrom(0, {pannier::Objective::kHits, pannier::Objective::kBytes,
                              pannier::Objective::kCost}));
static_assert(CountUpFrom(0, {pannier::Compression::kNone, pannier::Compression::kLz4}));
static_assert(CountUpFrom(0, {pannier::ClockSource::kSystem, pannier::ClockSource::kManual}));
static_assert(CountUpFrom(0, {pannier::Loading::kAnywhere, pannier::Loading::kOnThisThread}));
static_assert(CountUpFrom(0, {Claim::Role::kDone, Claim::Role::kLoad, Claim::Role::kWait}));
static_assert(CountUpFrom(0, {Event::Cause::kNone, Event::Cause::kEvicted, Event::Cause::kExpired,
                              Event::Cause::kReplaced, Event::Cause::kErased}));
static_assert(Event::kHit == 1 && Event::kMiss == 2 && Event::kPut == 4 && Event::kRefusal == 8 &&
              Event::Kind::kRemoval == 16);
static_assert(pannier::kMaxKeySize >= 65'535 && pannier::kMaxValueSize >= (1ULL << 40) - 1 &&
              pannier::kMaxTags >= 1024 && pannier::kMaxTagSize >= 1024);
static_assert(PANNIER_VERSION_MAJOR == 1 && PANNIER_VERSION_STRING[0] == '1' &&
              PANNIER_VERSION_NUMBER ==
                  10000 + PANNIER_VERSION_MINOR * 100 + PANNIER_VERSION_PATCH);

template <typename... Types>
constexpr bool kMoveWithoutThrowing = (... && (std::is_nothrow_move_constructible_v<Types> &&
                                               std::is_nothrow_move_assignable_v<Types>));
static_assert(kMoveWithoutThrowing<Cache, Claim, Value, pannier::Reservation, pannier::Planner,
                                   pannier::Pinned<int>, pannier::ObjectCache<int>>);

void Settings() {
  const pannier::TraceOptions trace = {.path = "", .sample = 0.5, .keys = true, .max_size = 0};
  const pannier::Options options = {.budget = 1 << 20,
                                    .policy = "partitioned",
                                    .objective = pannier::Objective::kHits,
                                    .shards = 2,
                                    .seed = 1,
                                    .max_value_size = 1000,
                                    .compression = pannier::Compression::kLz4,
                                    .ttl = 1h,
                                    .idle = 1min,
                                    .stale_while_revalidate = 1s,
                                    .stale_if_error = 2s,
                                    .maintenance = 0s,
                                    .clock = pannier::ClockSource::kManual,
                                    .trace = trace,
                                    .policy_settings = {{"partitioned.lend", "false"}}};
  pannier::Options parsed = pannier::Options::Parse(options.ToString());
  Check(parsed == Cache(options).options() && parsed.trace == trace);
  parsed.Set("policy", "lru");
  Check(parsed != options);
}

void WritingAndReading(Cache& cache) {
  const PutOptions options = {.cost = 2.5,
                              .ttl = pannier::kForever,
                              .tags = {"tag"},
                              .if_absent = true,
                              .if_value = std::nullopt,
                              .compress = false,
                              .content_type = "text/html"};
  Check(cache.Put("a", "1", options) == Status::kOk && cache.Contains("a"));
  pannier::Reservation room;
  room = cache.Reserve("b", 1, {.if_absent = true});
  Check(room && room.status() == Status::kOk && cache.Reserve("c", 1).bytes().size() == 1);
  room.bytes()[0] = '2';
  Check(room.Commit() == Status::kOk);

  const std::array<std::string_view, 2> keys = {"a", "b"};
  std::array<Value, 2> values;
  Check(cache.GetMany(keys, values) == 2 && values[1].view() == "2");
  pannier::StoredValue stored = {
      .bytes = Value(), .compression = pannier::Compression::kLz4, .original_size = 0};
  stored = cache.GetStored("a");
  Check(stored.bytes.view() == "1" && stored.original_size == 1);
}

void Values(Cache& cache) {
  Value value = cache.Get("a");
  Check(value && *value.data() == '1' && value.size() == 1 && !value.out_of_memory());
  const Value::Raw raw = value.Share().Detach();
  value.Reset();
  Check(Value(raw).view() == Value::Copy({raw.data, raw.size}).view());
}

void Loading(Cache& cache) {
  Check(cache.GetOrLoad("loaded", [] { return "3"; }).view() == "3");
  Check(!cache.GetOrLoad(
      "none", [](PutOptions&) { return std::nullopt; }, 1s));
  Claim first = cache.GetOrClaim("claimed", pannier::Loading::kAnywhere);
  Claim second = cache.GetOrClaim("claimed");
  bool ready = false;
  second.WhenReady([&] { ready = true; });
  Check(first.role() == Claim::Role::kLoad && !second.Wait(0ms));
  Check(first.Complete("4", {.cost = 1}) == Status::kOk);
  Check(ready && second.Wait() && second.value().view() == "4");

  const pannier::Error error(Status::kLoadFailed, "words");
  const std::runtime_error plain = pannier::Error(error.status());
  Check(std::string_view(plain.what()) == pannier::Describe(Status::kLoadFailed));
  cache.GetOrClaim("failed").Fail(std::make_exception_ptr(error));
}

void Operating(Cache& cache) {
  const auto any = [](const pannier::EntryView& entry) {
    const pannier::EntryView copy = {
        .key = entry.key, .value = entry.value, .cost = entry.cost, .ttl = entry.ttl};
    return copy.ttl > 0ms;
  };
  cache.StartTrace({.path = kTrace});
  cache.ForEach(any);
  Check(cache.Save(kSnapshot) == 4);
  cache.EraseTag("tag");
  Check(cache.Erase("b") && cache.ErasePrefix("load") == 1 && cache.EraseIf(any) == 1);
  cache.Clear();
  cache.AdvanceClock(1ns);
  cache.Maintain();
  Check(cache.SetBudget(2 << 20) == Status::kOk && cache.Load(kSnapshot) == 4);
  cache.StopTrace();
}

void Watching() {
  Event last = {.kind = Event::kMiss,
                .key = "",
                .size = 0,
                .cost = 0,
                .cause = Event::Cause::kNone,
                .status = Status::kOk};
  const pannier::Hook hook = {.call = [&](const Event& event) { last = event; },
                              .kinds = Event::kPut | Event::kRemoval};
  Cache({.budget = 1 << 20}, hook).Put("key", "value");
  Check(last.kind == Event::kPut && last.size == 5);

  const pannier::Stats stats = {.hits = 1,
                                .misses = 2,
                                .hit_bytes = 3,
                                .cost_saved = 4.5,
                                .puts = 5,
                                .refusals = 6,
                                .evictions = 7,
                                .expirations = 8,
                                .loads = 9,
                                .load_failures = 10,
                                .trace_events = 11,
                                .trace_dropped = 12,
                                .entries = 13,
                                .budget = 14,
                                .bytes = 15,
                                .key_bytes = 16,
                                .value_bytes = 17,
                                .pinned_bytes = 18,
                                .overhead_bytes = 19,
                                .policy = {{"figure", 0.5}}};
  Check(pannier::ToJson(stats) != pannier::ToJson(Cache("budget=1MiB", hook).GetStats()));
  Check(!pannier::ToPrometheus({{"name", stats}}).empty());
}

void UntypedObjects(Cache& cache) {
  static int deletions = 0;
  const pannier::Object object = {
      .pointer = &deletions,
      .size = 1,
      .deleter = [](void* count, void*) { ++*static_cast<int*>(count); },
      .context = nullptr};
  cache.PutObject("put", object);
  cache.PutObject("put", object, {.if_absent = true});
  cache.GetOrClaim("object").Complete(object);
  cache.Clear();
  Check(deletions == 3);
}

void TypedObjects() {
  const auto seven = [] {
    return pannier::Sized<int>{.object = std::make_unique<int>(7), .size = 4};
  };
  const auto is_seven = [](std::string_view, const int& number) { return number == 7; };
  pannier::ObjectCache<int> cache("budget=1MiB clock=manual");
  cache.StartTrace({.path = kTrace});
  Check(cache.Put("a", seven()) == Status::kOk && cache.Contains("a"));
  const pannier::Pinned<int> pinned = cache.Get("a");
  Check(pinned && *pinned == 7 && pinned.operator->() == pinned.get());
  Check(!pannier::Pinned<int>() && !pannier::Pinned<int>(Value()));
  Check(*cache.GetOrLoad("b", seven) == 7);
  Check(*cache.GetOrLoad(
            "c", [&](PutOptions&) { return seven(); }, 1s) == 7);
  cache.ForEach(is_seven);
  cache.EraseTag("tag");
  Check(cache.Erase("a") && cache.ErasePrefix("b") == 1 && cache.EraseIf(is_seven) == 1);
  cache.Clear();
  cache.AdvanceClock(1s);
  cache.Maintain();
  cache.StopTrace();
  Check(cache.SetBudget(2 << 20) == Status::kOk &&
        cache.GetStats().budget > cache.options().budget);
}

void Planning() {
  pannier::Planner planner;
  Check(planner.Add("a", 1) == Status::kOk && planner.Add("b", 1, 2.5, 3) == Status::kOk);
  const pannier::PlanOptions options = {.contents = [](std::string_view) { return std::nullopt; },
                                        .overhead = 60};
  pannier::PlanSummary summary = {
      .entries = 0, .values = 0, .references = 0, .original_bytes = 0, .charged_bytes = 0};
  summary = planner.Write(kSnapshot, {.budget = 1000}, options);
  Check(summary.entries == planner.Write(kSnapshot, {.budget = 1000}).entries);

  Cache cache("budget=1MiB policy=static");
  Check(cache.SetWorkingSet(kSnapshot) == Status::kOk);
  Check(cache.Prefetch([](std::string_view, PutOptions&) { return std::nullopt; }) == 0);
  Check(cache.Prefetch([](std::string_view key) { return key; }) == 2);
  cache.Erase("a");
  Check(cache.Prefetch([](auto key, Claim& claim, PutOptions&) { return claim.Complete(key); }) ==
        1);
}

}  // namespace

int main() {
  Settings();
  Cache cache("budget=1MiB clock=manual");
  WritingAndReading(cache);
  Values(cache);
  Loading(cache);
  Operating(cache);
  Watching();
  UntypedObjects(cache);
  TypedObjects();
  Planning();
  Check(std::remove(kSnapshot) == 0 && std::remove(kTrace) == 0);
}
