// Every public call with too little memory: through the C interface, and so through the C++ one
// beneath it.

#include <thread>

#include "faults/out_of_memory.h"

namespace pannier {
namespace {

INSTANTIATE_TEST_SUITE_P(, OutOfMemory, testing::ValuesIn(EveryPolicySettings()), NameOfSettings);

// For the calls that no policy takes part in, and those that only this one has.
using StaticOutOfMemory = OutOfMemory;
INSTANTIATE_TEST_SUITE_P(, StaticOutOfMemory,
                         testing::Values("policy=static static.fallback=lru static.period=1h"),
                         NameOfSettings);

pannier_status OpenFillAndClose(const std::string& settings, std::string_view large) {
  pannier_cache* cache = nullptr;
  pannier_status status = pannier_open(settings.c_str(), &cache);
  for (const size_t size : {size_t{1}, large.size()}) {
    if (status == PANNIER_OK) status = pannier_put(cache, "key", 3, large.data(), size, &kTagged);
  }
  pannier_close(cache);
  return status;
}

int Always(void* /*context*/, const pannier_entry* /*entry*/) { return 1; }

TEST_P(OutOfMemory, ReadOrWriteFailsCleanly) {
  const auto get = [&] {
    return Expect(old_value, [&](auto* value) { return pannier_get(cache, "key", 3, value); });
  };
  const auto get_many = [&] {
    const pannier_bytes key = {"key", 3};
    return Expect(old_value, [&](auto* value) { return pannier_get_many(cache, &key, 1, value); });
  };
  const auto put_from_a_new_thread = [&] {
    pannier_status status = kWrong;
    std::thread([&] { status = Put(nullptr); }).join();
    return status;
  };
  const auto put_if = [&](bool absent, std::string_view value) {
    const pannier_bytes expected = {value.data(), value.size()};
    pannier_put_options options = kTagged;
    options.flags = absent ? PANNIER_PUT_IF_ABSENT : 0;
    options.if_value = absent ? nullptr : &expected;
    return Put(&options);
  };
  const auto put_in_vain = [&] {
    const pannier_status status = put_if(true, {});
    return status == PANNIER_CONFLICT ? PANNIER_OK : status;
  };
  const auto evict = [&] {
    pannier_object object = NewObject();
    object.size *= 2;
    return pannier_put_object(cache, "z", 1, &object, &kTagged);
  };
  const auto reserve = [&] {
    void* room = nullptr;
    pannier_reservation* reservation = nullptr;
    const pannier_status status =
        pannier_reserve(cache, "key", 3, new_value.size(), &kTagged, &room, &reservation);
    if (status != PANNIER_OK) return status;
    new_value.copy(static_cast<char*>(room), new_value.size());
    return pannier_commit(reservation);
  };
  const auto swap_by_token = [&] {
    pannier_put_options options = kTagged;
    options.flags = PANNIER_PUT_KEEP_TTL | PANNIER_PUT_KEEP_TAGS | PANNIER_PUT_IF_TOKEN;
    pannier_value value;
    const pannier_status status =
        pannier_get_with_token(cache, "key", 3, &value, &options.if_token);
    pannier_release(&value);
    return status == PANNIER_OK ? Put(&options) : std::max(status, PANNIER_OUT_OF_MEMORY);
  };
  const auto put_many = [&] {
    const pannier_bytes key = {"key", 3};
    const pannier_bytes value = {new_value.data(), new_value.size()};
    return pannier_put_many(cache, &key, &value, 1, &kTagged, nullptr);
  };
  const auto count = [&] {
    return pannier_increment(cache, "n", 1, 1, &kTagged, nullptr, nullptr);
  };
  const auto touch = [&, key = Key(0, 20)] {
    return pannier_touch(cache, key.data(), key.size(), 1000);
  };
  const auto erase_tag = [&] {
    pannier_erase_tag(cache, "tag", 3);
    return pannier_maintain(cache);
  };
  const auto expire = [&] {
    pannier_advance_clock(cache, 2 * kTagged.ttl_ms);
    return pannier_maintain(cache);
  };
  constexpr unsigned kEither = kOld | kNothing;
  FailEachAllocationOf({
      {"get", get},
      {"get many", get_many},
      {"for each", [&] { return pannier_for_each(cache, Always, nullptr); }},
      {"put", [&] { return Put(&kTagged); }, kNew, kNothing},
      {"new thread", put_from_a_new_thread, kNew, kEither},
      {"swap", [&] { return put_if(false, old_value); }, kNew, kEither, PANNIER_CONFLICT},
      {"condition that fails", put_in_vain},
      {"swap by token", swap_by_token, kNew, kEither, PANNIER_CONFLICT},
      {"put many", put_many, kNew, kNothing},
      {"increment", count, kEither, kEither},
      {"touch", touch, kEither, kEither, PANNIER_MISS},
      {"evict", evict, kEither, kEither},
      {"reserve", reserve, kNew, kNothing},
      {"erase", [&] { return pannier_erase(cache, "key", 3); }, kNothing, 0},
      {"erase tag", erase_tag, kNothing, 0},
      {"expire", expire, kNothing, 0},
      {"clear", [&] { return pannier_clear(cache); }, kNothing, 0},
      {"prefix", [&] { return pannier_erase_prefix(cache, "k", 1, nullptr); }, kNothing, kEither},
      {"if", [&] { return pannier_erase_if(cache, Always, nullptr, nullptr); }, kNothing, kEither},
  });
}

TEST_P(OutOfMemory, LoadLeavesNobodyWaiting) {
  const auto load = [&] {
    pannier_erase(cache, "key", 3);
    return Expect(new_value, [&](auto* value) {
      return pannier_get_or_load(cache, "key", 3, Loader, this, 0, value);
    });
  };
  const auto load_in_cxx = [&] {
    cache->cache.Erase("key");
    const Value value = cache->cache.GetOrLoad("key", [&] { return new_value; });
    return value.view() == new_value ? PANNIER_OK : kWrong;
  };
  // Where the load fails, the waiter is served the stale value.
  const auto fail = [&] {
    return LoadForAWaiter(old_value, [](auto* claim) { pannier_claim_fail(claim, "it is down"); });
  };
  const auto cancel = [&] { return LoadForAWaiter(old_value, [](auto* /*claim*/) {}); };
  const auto complete = [&] {
    cache->cache.Erase("key");
    return LoadForAWaiter(new_value, [&](auto* claim) { Loader(this, "key", 3, claim); });
  };
  const auto find_nothing = [&] {
    const pannier_status status = LoadForAWaiter("", pannier_claim_complete_missing);
    return status == PANNIER_MISS ? PANNIER_OK : status;
  };
  const auto complete_with_object = [&] {
    cache->cache.Erase("key");
    const pannier_status status = LoadForAWaiter("", [&](auto* claim) {
      const pannier_object object = NewObject();
      pannier_claim_complete_object(claim, &object, &kTagged);
    });
    cache->cache.Erase("key");
    return status;
  };
  constexpr unsigned kEither = kNew | kNothing;
  FailEachAllocationOf({
      {"load", load, kEither, kEither, PANNIER_LOAD_CANCELLED},
      {"load in C++", load_in_cxx, kEither, kEither},
      {"complete", complete, kEither, kEither, PANNIER_LOAD_CANCELLED},
      {"object", complete_with_object, kNothing, kNothing, PANNIER_LOAD_CANCELLED},
      {"missing", find_nothing, kNothing, kNothing},
      {"fail", fail, kNothing, kNothing, PANNIER_LOAD_FAILED},
      {"cancel", cancel, kNothing, kNothing, PANNIER_LOAD_CANCELLED},
  });
}

TEST_P(OutOfMemory, OpeningAndUpkeepFailCleanly) {
  const std::string with_slabs = settings + " budget=32MiB shards=2";
  const auto restore = [&] {
    pannier_erase(cache, "key", 3);
    return pannier_load(cache, snapshot.c_str(), nullptr);
  };
  const auto stats = [&] {
    pannier_stats figures = {};
    figures.struct_size = sizeof figures;
    return pannier_get_stats(cache, &figures);
  };
  FailEachAllocationOf({
      {"open", [&] { return OpenFillAndClose(with_slabs, large); }},
      {"lower", [&] { return pannier_set_budget(cache, 200'000); }, kOld | kNothing, 0},
      {"raise", [&] { return pannier_set_budget(cache, 1 << 30); }},
      {"save", [&] { return pannier_save(cache, output.c_str(), nullptr); }},
      {"restore", restore, kNew | kNothing, kNew | kNothing},
      {"stats", stats},
  });
  EXPECT_EQ(folder.Names(), (std::set<std::string>{"output", "snapshot"}));
}

TEST_P(StaticOutOfMemory, WorkingSetIsReplacedOrAnErrorSaysNot) {
  const std::string from_file = settings + " static.snapshot=" + snapshot;
  const auto replace = [&] { return pannier_set_working_set(cache, snapshot.c_str()); };
  const auto refit = [&] {
    const pannier_status status = replace();
    return status == PANNIER_OK ? pannier_set_budget(cache, 200'000) : status;
  };
  const auto prefetch = [&] {
    const pannier_status status = replace();
    pannier_clear(cache);
    return status == PANNIER_OK ? pannier_prefetch(cache, Loader, this, nullptr) : status;
  };
  const auto end_period = [&] {
    pannier_advance_clock(cache, 3'600'000);
    const pannier_status status = Put(nullptr);
    pannier_maintain(cache);
    return status;
  };
  // Lack of memory evicts, and then the file's value may come in.
  constexpr unsigned kAny = kOld | kNew | kNothing;
  FailEachAllocationOf({
      {"open", [&] { return OpenFillAndClose(from_file, large); }},
      {"replace", replace, kOld, kAny},
      {"refit", refit, kOld | kNothing, kAny},
      {"prefetch", prefetch, kNew | kNothing, kNew | kNothing, PANNIER_LOAD_CANCELLED},
      {"period", end_period, kNew | kNothing, kNothing},
  });
}

TEST_P(StaticOutOfMemory, ThreadsPlansAndTextFailCleanly) {
  const std::string tracing = "trace.keys=true trace=" + output;
  const std::string with_threads = settings + " maintenance=1h " + tracing;
  const auto trace = [&] {
    const pannier_status status = pannier_start_trace(cache, tracing.c_str());
    pannier_erase(cache, "key", 3);
    return status == PANNIER_OK ? pannier_stop_trace(cache) : status;
  };
  const auto plan = [&] {
    const auto contents = [](void* value, const void*, size_t, pannier_bytes* bytes) {
      *bytes = *static_cast<pannier_bytes*>(value);
      return 1;
    };
    pannier_bytes value = {new_value.data(), new_value.size()};
    const pannier_plan_options options = {sizeof options, 0, 0, contents, &value};
    pannier_planner* planner = nullptr;
    pannier_status status = pannier_planner_new(&planner);
    if (status == PANNIER_OK) status = pannier_planner_add(planner, large.data(), 20, 600, 1, 1);
    if (status == PANNIER_OK) {
      status = pannier_planner_write(planner, output.c_str(), settings.c_str(), &options, nullptr);
    }
    pannier_planner_free(planner);
    return status;
  };
  const auto text = [&] {
    const char* const name = "pages";
    pannier_value page = {};
    pannier_status status = pannier_stats_json(cache, &page);
    pannier_release(&page);
    if (status == PANNIER_OK) status = pannier_stats_prometheus(&cache, &name, 1, &page);
    pannier_release(&page);
    return status;
  };
  const auto misspell = [&] {
    const pannier_status status = OpenFillAndClose("budgte=1MiB", large);
    return status == PANNIER_BAD_SETTINGS ? PANNIER_OK : status;
  };
  FailEachAllocationOf({
      {"open", [&] { return OpenFillAndClose(with_threads, large); }},
      {"trace", trace, kNothing, kNothing},
      {"plan", plan},
      {"text", text},
      {"error message", misspell},
  });
}

}  // namespace
}  // namespace pannier
