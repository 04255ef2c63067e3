/* Every pointer that must not be NULL, in every call. */

#include <pthread.h>

#include "check.h"

#define REFUSES(call) CHECK((call) == PANNIER_BAD_ARGUMENT && ErrorMentions("NULL"))

static int Visit(void* context, const pannier_entry* entry) {
  (void)context, (void)entry;
  CHECK(!"a refused call visits nothing");
  return 0;
}

static void Load(void* context, const void* key, size_t key_size, pannier_claim* claim) {
  (void)context, (void)key, (void)key_size, (void)claim;
  CHECK(!"a refused call loads nothing");
}

static void InReading(pannier_cache* cache) {
  const pannier_bytes keys[] = {{"key", 3}, {NULL, 3}};
  pannier_value value = {.size = 7}, values[2] = {{.size = 7}, {.size = 7}};
  pannier_compression compression;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  REFUSES(pannier_get(NULL, "key", 3, &value));
  CHECK(IsZeroed(&value));
  REFUSES(pannier_get(cache, NULL, 3, &value));
  REFUSES(pannier_get(cache, "key", 3, NULL));
  REFUSES(pannier_contains(NULL, "key", 3));
  REFUSES(pannier_contains(cache, NULL, 3));
  REFUSES(pannier_get_many(cache, keys, 2, values));
  CHECK(IsZeroed(&values[0]) && IsZeroed(&values[1]));
  REFUSES(pannier_get_many(NULL, keys, 1, values));
  REFUSES(pannier_get_many(cache, NULL, 1, values));
  REFUSES(pannier_get_many(cache, keys, 1, NULL));
  REFUSES(pannier_get_stored(NULL, "key", 3, &value, &compression, NULL));
  REFUSES(pannier_get_stored(cache, NULL, 3, &value, &compression, NULL));
  REFUSES(pannier_get_stored(cache, "key", 3, NULL, &compression, NULL));
  REFUSES(pannier_get_stored(cache, "key", 3, &value, NULL, NULL));
  REFUSES(pannier_for_each(NULL, Visit, NULL));
  REFUSES(pannier_for_each(cache, NULL, NULL));
  REFUSES(pannier_share(NULL, &value));
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  REFUSES(pannier_share(&value, NULL));
  CHECK(Yields(&value, "value"));
}

static void InWriting(pannier_cache* cache) {
  const pannier_bytes unreadable = {NULL, 3};
  const pannier_put_options options[] = {
      {.struct_size = sizeof *options, .tag_count = 1},
      {.struct_size = sizeof *options, .tags = &unreadable, .tag_count = 1},
      {.struct_size = sizeof *options, .if_value = &unreadable}};
  const pannier_object nothing = {.pointer = NULL};
  pannier_reservation* reservation;
  void* data;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  for (size_t i = 0; i < COUNT_OF(options); ++i) REFUSES(Put(cache, "key", "", &options[i]));
  REFUSES(pannier_put(NULL, "key", 3, "", 0, NULL));
  REFUSES(pannier_put(cache, NULL, 3, "", 0, NULL));
  REFUSES(pannier_put(cache, "key", 3, NULL, 1, NULL));
  REFUSES(pannier_put_object(cache, "key", 3, NULL, NULL));
  REFUSES(pannier_put_object(cache, "key", 3, &nothing, NULL));
  REFUSES(pannier_reserve(NULL, "key", 3, 1, NULL, &data, &reservation));
  REFUSES(pannier_reserve(cache, NULL, 3, 1, NULL, &data, &reservation));
  REFUSES(pannier_reserve(cache, "key", 3, 1, NULL, NULL, &reservation));
  REFUSES(pannier_reserve(cache, "key", 3, 1, NULL, &data, NULL));
  REFUSES(pannier_commit(NULL));
  REFUSES(pannier_erase(NULL, "key", 3));
  REFUSES(pannier_erase(cache, NULL, 3));
  REFUSES(pannier_erase_tag(NULL, "tag", 3));
  REFUSES(pannier_erase_tag(cache, NULL, 3));
  REFUSES(pannier_erase_prefix(NULL, "k", 1, NULL));
  REFUSES(pannier_erase_prefix(cache, NULL, 1, NULL));
  REFUSES(pannier_erase_if(NULL, Visit, NULL, NULL));
  REFUSES(pannier_erase_if(cache, NULL, NULL, NULL));
  REFUSES(pannier_clear(NULL));
  CHECK(Serves(cache, "key", "value"));
}

static void InLoading(pannier_cache* cache) {
  const pannier_object object = {.pointer = cache};
  pannier_value value;
  pannier_claim* claim;
  REFUSES(pannier_get_or_load(NULL, "key", 3, Load, NULL, 0, &value));
  REFUSES(pannier_get_or_load(cache, NULL, 3, Load, NULL, 0, &value));
  REFUSES(pannier_get_or_load(cache, "key", 3, NULL, NULL, 0, &value));
  REFUSES(pannier_get_or_load(cache, "key", 3, Load, NULL, 0, NULL));
  REFUSES(pannier_get_or_claim(NULL, "key", 3, 0, &value, &claim));
  REFUSES(pannier_get_or_claim(cache, NULL, 3, 0, &value, &claim));
  REFUSES(pannier_get_or_claim(cache, "key", 3, 0, NULL, &claim));
  REFUSES(pannier_get_or_claim(cache, "key", 3, 0, &value, NULL));
  REFUSES(pannier_prefetch(NULL, Load, NULL, NULL));
  REFUSES(pannier_prefetch(cache, NULL, NULL, NULL));

  claim = Claim(cache, "key", PANNIER_LOAD);
  REFUSES(pannier_claim_complete(NULL, "", 0, NULL));
  REFUSES(pannier_claim_complete(claim, NULL, 1, NULL));
  REFUSES(pannier_claim_complete_object(NULL, &object, NULL));
  REFUSES(pannier_claim_complete_object(claim, NULL, NULL));
  REFUSES(pannier_claim_complete_missing(NULL));
  REFUSES(pannier_claim_fail(NULL, "down"));
  REFUSES(pannier_claim_wait(NULL, 0, &value));
  REFUSES(pannier_claim_wait(claim, 0, NULL));
  REFUSES(pannier_claim_limit_lock_age(NULL, 0));
  REFUSES(pannier_claim_give_up(NULL, &value));
  REFUSES(pannier_claim_give_up(claim, NULL));
  REFUSES(pannier_claim_when_ready(NULL, Increment, NULL));
  REFUSES(pannier_claim_when_ready(claim, NULL, NULL));
  /* The load goes on, and NULL with a size of 0 is an empty value. */
  CHECK(pannier_claim_complete(claim, NULL, 0, NULL) == PANNIER_OK && Serves(cache, "key", ""));
  pannier_claim_free(claim);
}

static void InWatching(pannier_cache* cache) {
  pannier_cache* const no_cache = NULL;
  const char *const name = "name", *const no_name = NULL;
  pannier_stats stats = {.struct_size = sizeof stats};
  pannier_value text;
  REFUSES(pannier_get_stats(NULL, &stats));
  REFUSES(pannier_get_stats(cache, NULL));
  REFUSES(pannier_stats_json(NULL, &text));
  REFUSES(pannier_stats_json(cache, NULL));
  REFUSES(pannier_stats_prometheus(NULL, &name, 1, &text));
  REFUSES(pannier_stats_prometheus(&cache, NULL, 1, &text));
  REFUSES(pannier_stats_prometheus(&no_cache, &name, 1, &text));
  REFUSES(pannier_stats_prometheus(&cache, &no_name, 1, &text));
  REFUSES(pannier_stats_prometheus(&cache, &name, 1, NULL));
  REFUSES(pannier_start_trace(NULL, "trace=null.trace"));
  REFUSES(pannier_start_trace(cache, NULL));
  REFUSES(pannier_stop_trace(NULL));
}

static void InOperating(pannier_cache* cache) {
  pannier_cache* other;
  uint64_t size;
  REFUSES(pannier_open("budget=1MiB", NULL));
  REFUSES(pannier_open_with_hook(NULL, NULL, &other));
  CHECK(strcmp(pannier_settings(NULL), "") == 0);
  REFUSES(pannier_maintain(NULL));
  REFUSES(pannier_set_budget(NULL, 1 << 20));
  REFUSES(pannier_parse_size(NULL, &size));
  REFUSES(pannier_parse_size("1B", NULL));
  REFUSES(pannier_parse_time(NULL, &size));
  REFUSES(pannier_parse_time("1s", NULL));
  REFUSES(pannier_advance_clock(NULL, 1));
  REFUSES(pannier_save(NULL, "null.snapshot", NULL));
  REFUSES(pannier_save(cache, NULL, NULL));
  REFUSES(pannier_load(NULL, "null.snapshot", NULL));
  REFUSES(pannier_load(cache, NULL, NULL));
  REFUSES(pannier_set_working_set(NULL, "null.snapshot"));
  REFUSES(pannier_set_working_set(cache, NULL));
}

static void InPlanning(pannier_cache* unused) {
  pannier_planner* planner;
  (void)unused;
  REFUSES(pannier_planner_new(NULL));
  CHECK(pannier_planner_new(&planner) == PANNIER_OK);
  REFUSES(pannier_planner_add(NULL, "key", 3, 1, 1, 1));
  REFUSES(pannier_planner_add(planner, NULL, 3, 1, 1, 1));
  REFUSES(pannier_planner_write(NULL, "null.snapshot", "budget=1kB", NULL, NULL));
  REFUSES(pannier_planner_write(planner, NULL, "budget=1kB", NULL, NULL));
  REFUSES(pannier_planner_write(planner, "null.snapshot", NULL, NULL, NULL));
  pannier_planner_free(planner);
}

static void* FailAnotherWay(void* started_clean) {
  uint64_t size;
  *(int*)started_clean = strcmp(pannier_last_error(), "") == 0;
  pannier_parse_size("lots", &size);
  return NULL;
}

static void LastErrorIsEachThreadsOwn(pannier_cache* cache) {
  pthread_t thread;
  int started_clean = 0;
  REFUSES(pannier_clear(NULL));
  CHECK(pthread_create(&thread, NULL, FailAnotherWay, &started_clean) == 0);
  CHECK(pthread_join(thread, NULL) == 0 && started_clean);
  CHECK(!Has(cache, "key") && ErrorMentions("NULL"));
}

int main(void) {
  const Test tests[] = {InReading,
                        InWriting,
                        InLoading,
                        InWatching,
                        InOperating,
                        InPlanning,
                        LastErrorIsEachThreadsOwn};
  return RunTests(tests, COUNT_OF(tests));
}
