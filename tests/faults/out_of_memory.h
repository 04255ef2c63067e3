#ifndef PANNIER_TESTS_FAULTS_OUT_OF_MEMORY_H_
#define PANNIER_TESTS_FAULTS_OUT_OF_MEMORY_H_

#include <array>
#include <atomic>
#include <functional>
#include <string>
#include <vector>

#include "capi/support.h"
#include "engine/features.h"
#include "faults/injection.h"
#include "format/scratch_folder.h"

namespace pannier {

// What "key" may hold after a call.
enum Holds : unsigned { kOld = 1, kNew = 2, kNothing = 4, kAnythingElse = 8 };

// What a call returns here for a wrong answer.
inline constexpr pannier_status kWrong = PANNIER_BAD_ARGUMENT;

struct Call {
  const char* name;
  std::function<pannier_status()> make;
  unsigned after_success = kOld;
  unsigned after_failure = kOld;
  // How else it may report that memory ran out.
  pannier_status failure = PANNIER_OUT_OF_MEMORY;
};

inline constexpr std::array<pannier_bytes, 2> kTags = {
    {{"tag", 3}, {"a tag that is rather long", 25}}};
inline constexpr pannier_put_options kTagged = {
    sizeof kTagged, 0, 2, 1000, kTags.data(), 2, {}, {}, 0};
inline constexpr uint64_t kBystanders = 6;

// Makes each allocation of a call fail in turn, in a new cache each time: alone, and with all that
// follow it. Afterwards the cache must be sound and serve, and closing it must leave nothing.
class OutOfMemory : public EveryPolicy {
 protected:
  OutOfMemory() {
    Cache saved("budget=1MiB");
    saved.Put("key", new_value, {.ttl = 1h, .tags = {"a tag that is rather long"}});
    saved.Put("large", large);
    saved.Save(snapshot);
  }

  void FailEachAllocationOf(const std::vector<Call>& calls) {
    for (const Call& call : calls) {
      SCOPED_TRACE(call.name);
      // Whatever is allocated once in a process is by the end of this.
      ASSERT_NO_FATAL_FAILURE(Try(call, Fault::kOneAllocationFails, INT32_MAX));
      for (const Fault fault : {Fault::kOneAllocationFails, Fault::kMemoryRunsOut}) {
        for (size_t number = 0; number == 0 || !StruckCall().empty(); ++number) {
          SCOPED_TRACE(testing::Message() << "fault " << static_cast<int>(fault) << ", " << number);
          const std::pair before(HeldBlocks(), MappedBytes());
          ASSERT_NO_FATAL_FAILURE(Try(call, fault, number));
          ASSERT_EQ(std::pair(HeldBlocks(), MappedBytes()), before);
        }
      }
    }
  }

  // An object that takes almost a third of the budget.
  pannier_object NewObject() {
    const Object object = Counted(deletions_, 300'000);
    ++objects_;
    return {object.pointer, object.size, object.deleter, nullptr};
  }

  // Calls get(&value), and checks and releases what that gives.
  static pannier_status Expect(std::string_view expected, auto get) {
    pannier_value value = {};
    const pannier_status status = get(&value);
    return capi::Take(value).view() == expected || status != PANNIER_OK ? status : kWrong;
  }

  pannier_status Put(const pannier_put_options* options) {
    return pannier_put(cache, "key", 3, new_value.data(), new_value.size(), options);
  }

  // One caller loads the expired key and ends with end(claim), while another waits.
  pannier_status LoadForAWaiter(std::string_view expected, auto end) {
    pannier_advance_clock(cache, kTagged.ttl_ms);
    std::array<pannier_claim*, 2> claims = {};
    pannier_value none;
    pannier_status status = pannier_get_or_claim(cache, "key", 3, 0, &none, claims.data());
    if (status == PANNIER_LOAD)
      status = pannier_get_or_claim(cache, "key", 3, 0, &none, &claims[1]);
    int told = 0;
    const auto tell = [](void* count) { ++*static_cast<int*>(count); };
    if (status == PANNIER_WAIT) status = pannier_claim_when_ready(claims[1], tell, &told);
    if (status == PANNIER_OK) end(claims[0]);
    pannier_claim_free(claims[0]);
    if (status == PANNIER_OK) {
      status =
          Expect(expected, [&](auto* value) { return pannier_claim_wait(claims[1], 0, value); });
      if (told != 1) status = kWrong;
    }
    pannier_claim_free(claims[1]);
    return status;
  }

  static void Loader(void* test, const void* /*key*/, size_t /*size*/, pannier_claim* claim) {
    const std::string& value = static_cast<OutOfMemory*>(test)->new_value;
    pannier_claim_complete(claim, value.data(), value.size(), &kTagged);
  }

  const std::string old_value = Text(1, 600);
  const std::string new_value = Text(2, 600);
  const std::string large = Noise(3, 10'000);
  const ScratchFolder folder;
  const std::string snapshot = folder / "snapshot";
  const std::string output = folder / "output";
  const std::string settings =
      "seed=1 clock=manual compression=lz4 stale_if_error=1s budget=1MiB " + GetParam();
  pannier_cache* cache = nullptr;

 private:
  void Try(const Call& call, Fault fault, size_t number) {
    Fill();
    pannier_status status = PANNIER_OUT_OF_MEMORY;
    try {
      const Injection injection(fault, number);
      status = call.make();
    } catch (const std::bad_alloc&) {
      ASSERT_NE(StruckCall(), "");
    }
    if (status != PANNIER_OK) {
      ASSERT_NE(StruckCall(), "") << pannier_last_error();
      ASSERT_TRUE(status == PANNIER_OUT_OF_MEMORY || status == call.failure) << status;
    }
    const Holds holds = WhatKeyHolds();
    ASSERT_NE(holds & (status == PANNIER_OK ? call.after_success : call.after_failure), 0U)
        << "status " << status << " left " << holds;
    ASSERT_NO_FATAL_FAILURE(ExpectService(cache->cache));
    pannier_close(cache);
    ASSERT_EQ(deletions_, objects_);
  }

  void Fill() {
    const pannier_hook hook = {sizeof hook, 0, [](void*, const pannier_event*) {}, nullptr};
    ASSERT_EQ(pannier_open_with_hook(settings.c_str(), &hook, &cache), PANNIER_OK);
    for (uint64_t key = 0; key < kBystanders; ++key) cache->cache.Put(Key(key, 20), Key(key));
    for (const char* key : {"x", "y"}) {
      const pannier_object object = NewObject();
      pannier_put_object(cache, key, 1, &object, nullptr);
    }
    cache->cache.Put("key", old_value, {.ttl = 1s, .tags = {"tag"}});
  }

  Holds WhatKeyHolds() {
    const Value value = cache->cache.Get("key");
    if (!value) return kNothing;
    if (value.view() == old_value) return kOld;
    return value.view() == new_value ? kNew : kAnythingElse;
  }

  static void ExpectService(Cache& cache) {
    ASSERT_TRUE(Sound(cache));
    ASSERT_EQ(cache.GetStats().pinned_bytes, 0U);
    for (uint64_t key = 0; key < kBystanders; ++key) {
      const Value value = cache.Get(Key(key, 20));
      ASSERT_TRUE(!value || value.view() == Key(key));
    }
    ASSERT_NE(cache.GetOrClaim("key").role(), Role::kWait);
    ASSERT_EQ(cache.Put("key", "later"), Status::kOk);
    ASSERT_EQ(cache.Get("key").view(), "later");
  }

  int objects_ = 0;
  std::atomic<int> deletions_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_FAULTS_OUT_OF_MEMORY_H_
