/* Callers built against an earlier or a later header. */

#include <stdio.h>

#include "check.h"

/* Room for any struct, and for fields that a later release might add. */
typedef union {
  uint32_t head[2]; /* struct_size, and the flags. */
  unsigned char bytes[256];
  pannier_put_options put;
  pannier_hook hook;
  pannier_plan_options plan;
  pannier_plan_summary summary;
  pannier_stats stats;
} Struct;

typedef pannier_status (*Call)(pannier_cache* cache, const void* options);

static pannier_status CallPut(pannier_cache* cache, const void* options) {
  return Put(cache, "key", "value", options);
}

static pannier_status CallPutObject(pannier_cache* cache, const void* options) {
  const pannier_object object = {.pointer = cache};
  return pannier_put_object(cache, "key", 3, &object, options);
}

static pannier_status CallReserve(pannier_cache* cache, const void* options) {
  pannier_reservation* reservation;
  void* data;
  const pannier_status status = pannier_reserve(cache, "key", 3, 1, options, &data, &reservation);
  pannier_abandon(reservation);
  return status;
}

static pannier_status CallComplete(pannier_cache* cache, const void* options) {
  pannier_claim* claim = Claim(cache, "loaded", PANNIER_LOAD);
  const pannier_status status = pannier_claim_complete(claim, "", 0, options);
  pannier_claim_free(claim);
  pannier_erase(cache, "loaded", 6);
  return status;
}

static pannier_status CallCompleteObject(pannier_cache* cache, const void* options) {
  const pannier_object object = {.pointer = cache};
  pannier_claim* claim = Claim(cache, "loaded", PANNIER_LOAD);
  const pannier_status status = pannier_claim_complete_object(claim, &object, options);
  pannier_claim_free(claim);
  pannier_erase(cache, "loaded", 6);
  return status;
}

static pannier_status CallOpen(pannier_cache* cache, const void* hook) {
  const pannier_status status = pannier_open_with_hook("budget=1MiB", hook, &cache);
  CHECK(status != PANNIER_OK || Put(cache, "key", "", NULL) == PANNIER_OK);
  pannier_close(cache);
  return status;
}

/* A plan of one entry. */
static pannier_status Plan(const pannier_plan_options* options, pannier_plan_summary* summary) {
  pannier_planner* planner;
  pannier_status status;
  CHECK(pannier_planner_new(&planner) == PANNIER_OK);
  CHECK(pannier_planner_add(planner, "key", 3, 1, 1, 1) == PANNIER_OK);
  status = pannier_planner_write(planner, "struct_size.snapshot", "budget=1kB", options, summary);
  remove("struct_size.snapshot");
  pannier_planner_free(planner);
  return status;
}

static pannier_status CallPlan(pannier_cache* unused, const void* options) {
  (void)unused;
  return Plan(options, NULL);
}

static const struct {
  Call call;
  uint32_t size;
} kCalls[] = {{CallPut, sizeof(pannier_put_options)},
              {CallPutObject, sizeof(pannier_put_options)},
              {CallReserve, sizeof(pannier_put_options)},
              {CallComplete, sizeof(pannier_put_options)},
              {CallCompleteObject, sizeof(pannier_put_options)},
              {CallOpen, sizeof(pannier_hook)},
              {CallPlan, sizeof(pannier_plan_options)}};

/* Zero up to `size`. What lies beyond is no valid cost, pointer or flag. */
static Struct Sized(uint32_t size) {
  Struct given;
  memset(&given, 0xFF, sizeof given);
  memset(&given, 0, size);
  given.head[0] = size;
  return given;
}

static void OptionsMayBeShorterOrLonger(pannier_cache* cache) {
  for (size_t i = 0; i < COUNT_OF(kCalls); ++i) {
    for (uint32_t size = 8; size <= kCalls[i].size + 16; size += 8) {
      const Struct given = Sized(size);
      CHECK(kCalls[i].call(cache, &given) == PANNIER_OK);
    }
  }
}

static void FieldsOfAShorterStructCount(pannier_cache* cache) {
  Struct given = Sized(offsetof(pannier_put_options, tags));
  given.put.cost = 2.5;
  given.put.ttl_ms = 10;
  CHECK(CallPut(cache, &given) == PANNIER_OK);
  CHECK(Serves(cache, "key", "value") && StatsOf(cache).cost_saved == 2.5);
  CHECK(pannier_advance_clock(cache, 10) == PANNIER_OK && !Has(cache, "key"));
}

static void UnknownOptionIsRefused(pannier_cache* cache) {
  pannier_value value;
  pannier_claim* claim;
  for (size_t i = 0; i < COUNT_OF(kCalls); ++i) {
    Struct given = Sized(kCalls[i].size + 8);
    given.bytes[kCalls[i].size + 7] = 1;
    CHECK(kCalls[i].call(cache, &given) == PANNIER_BAD_ARGUMENT && ErrorMentions("not know"));
    given = Sized(kCalls[i].size);
    given.head[1] = 1U << 31;
    CHECK(kCalls[i].call(cache, &given) == PANNIER_BAD_ARGUMENT && ErrorMentions("not know"));
  }
  CHECK(pannier_get_or_claim(cache, "key", 3, 2, &value, &claim) == PANNIER_BAD_ARGUMENT);
}

static void SizeThatNoStructHasIsRefused(pannier_cache* cache) {
  const uint32_t sizes[] = {0, 3, 12, 20, UINT32_MAX};
  for (size_t i = 0; i < COUNT_OF(sizes); ++i) {
    Struct given = Sized(sizeof given);
    given.head[0] = sizes[i];
    CHECK(pannier_get_stats(cache, &given.stats) == PANNIER_BAD_ARGUMENT);
    CHECK(Plan(NULL, &given.summary) == PANNIER_BAD_ARGUMENT);
    for (size_t j = 0; j < COUNT_OF(kCalls); ++j) {
      CHECK(kCalls[j].call(cache, &given) == PANNIER_BAD_ARGUMENT && ErrorMentions("struct_size"));
    }
  }
}

/* A result of `size` bytes, full of what no call would write. */
static Struct Unfilled(uint32_t size) {
  Struct result;
  memset(&result, 0xFF, sizeof result);
  result.head[0] = size;
  return result;
}

/* Whether `result` has as much of `whole` as fits in `size`, then zeros, and nothing beyond. */
static int IsFilledFrom(const Struct* result, uint32_t size, const Struct* whole) {
  Struct expected = Sized(size);
  memcpy(&expected, whole, size < whole->head[0] ? size : whole->head[0]);
  expected.head[0] = size;
  return memcmp(result->bytes, expected.bytes, sizeof expected.bytes) == 0;
}

static void StatisticsFillExactlyTheSizeGiven(pannier_cache* cache) {
  Struct whole = Unfilled(sizeof whole.stats);
  CHECK(Put(cache, "key", "", NULL) == PANNIER_OK && Serves(cache, "key", ""));
  CHECK(pannier_get_stats(cache, &whole.stats) == PANNIER_OK);
  CHECK(whole.stats.hits == 1 && whole.stats.misses == 0 && whole.stats.budget == 1 << 20);
  for (uint32_t size = 8; size <= sizeof whole.stats + 16; size += 8) {
    Struct result = Unfilled(size);
    CHECK(pannier_get_stats(cache, &result.stats) == PANNIER_OK);
    CHECK(IsFilledFrom(&result, size, &whole));
  }
}

static void PlanSummaryFillsExactlyTheSizeGiven(pannier_cache* unused) {
  Struct whole = Unfilled(sizeof whole.summary);
  (void)unused;
  CHECK(Plan(NULL, &whole.summary) == PANNIER_OK);
  CHECK(whole.summary.entries == 1 && whole.summary.values == 0 && whole.summary.references == 1);
  for (uint32_t size = 8; size <= sizeof whole.summary + 16; size += 8) {
    Struct result = Unfilled(size);
    CHECK(Plan(NULL, &result.summary) == PANNIER_OK && IsFilledFrom(&result, size, &whole));
  }
}

int main(void) {
  const Test tests[] = {OptionsMayBeShorterOrLonger,
                        FieldsOfAShorterStructCount,
                        UnknownOptionIsRefused,
                        SizeThatNoStructHasIsRefused,
                        StatisticsFillExactlyTheSizeGiven,
                        PlanSummaryFillsExactlyTheSizeGiven};
  return RunTests(tests, COUNT_OF(tests));
}
