/* The fleet's calls, on a ring. tests/fleet has those on real servers. */

#include <stdio.h>

#include "check.h"

#define RING "fleet_test.ring"

static int Visit(void* context, const pannier_entry* entry) {
  (void)context, (void)entry;
  return 1;
}

/* The future's status. It frees the future. */
static pannier_status Outcome(pannier_future* future, pannier_value* value, int64_t* number) {
  int calls = 0;
  CHECK(pannier_future_when_ready(future, Increment, &calls) == PANNIER_OK && calls == 1);
  const pannier_status status = pannier_future_wait(future, 0, value, number);
  CHECK(pannier_future_wait(future, PANNIER_FOREVER, NULL, NULL) == status);
  pannier_future_free(future);
  return status;
}

static void CachesOnOneRingAgree(pannier_cache* lone) {
  pannier_value value;
  remove(RING);
  pannier_cache* const first = Open("budget=1MiB fleet.ring_size=1MiB fleet=host:" RING);
  pannier_cache* const second = Open(pannier_settings(first));
  CHECK(Put(first, "key", "old", NULL) == PANNIER_OK);
  CHECK(pannier_get_through(second, "key", 3, &value) == PANNIER_MISS && IsZeroed(&value));
  CHECK(Put(second, "key", "new", NULL) == PANNIER_OK);
  CHECK(pannier_sync(first, 0) == PANNIER_OK);
  CHECK(pannier_get_through(first, "key", 3, &value) == PANNIER_OK && Yields(&value, "new"));
  CHECK(pannier_erase_if(first, Visit, NULL, NULL) == PANNIER_NOT_FLEET_WIDE);
  CHECK(ErrorMentions("fleet") && Has(first, "key"));

  const pannier_stats stats = StatsOf(first);
  CHECK(stats.fleet_state == PANNIER_FLEET_LIVE && stats.fleet_sent == 1 &&
        stats.fleet_received == 1);
  CHECK(StatsOf(lone).fleet_state == PANNIER_FLEET_NONE);
  CHECK(!pannier_has_server(first) && !pannier_has_server(lone) && !pannier_has_server(NULL));
  pannier_close(first);
  pannier_close(second);
  remove(RING);
}

static void FuturesAreReadyAtOnceWithoutAServer(pannier_cache* cache) {
  pannier_put_options swap = {.struct_size = sizeof swap};
  pannier_future* future;
  pannier_value value;
  int64_t number;
  CHECK(pannier_increment_async(cache, "key", 3, -7, NULL, "#", &future) == PANNIER_OK);
  CHECK(Outcome(future, &value, &number) == PANNIER_OK && number == -7 && IsZeroed(&value));
  CHECK(pannier_get_with_token_async(cache, "key", 3, &future) == PANNIER_OK);
  CHECK(Outcome(future, &value, &number) == PANNIER_OK && Yields(&value, "#-7"));
  swap.if_token = (uint64_t)number;
  CHECK(pannier_put_async(cache, "key", 3, "new", 3, &swap, &future) == PANNIER_OK);
  CHECK(Outcome(future, NULL, NULL) == PANNIER_OK);
  CHECK(pannier_put_async(cache, "key", 3, "late", 4, &swap, &future) == PANNIER_OK);
  CHECK(Outcome(future, NULL, NULL) == PANNIER_CONFLICT);
  CHECK(pannier_get_through_async(cache, "key", 3, &future) == PANNIER_OK);
  CHECK(Outcome(future, &value, NULL) == PANNIER_OK && Yields(&value, "new"));
  CHECK(pannier_touch_async(cache, "absent", 6, 5, &future) == PANNIER_OK);
  CHECK(Outcome(future, NULL, NULL) == PANNIER_MISS);
  CHECK(pannier_sync_async(cache, 0, &future) == PANNIER_OK);
  CHECK(Outcome(future, NULL, NULL) == PANNIER_OK);
}

static void SyncSaysWhyTheServerCannotBeReached(pannier_cache* lone) {
  pannier_cache* cache;
  (void)lone;
  if (pannier_open("budget=1MiB fleet=unix:absent.sock fleet.timeout=20s", &cache) != PANNIER_OK) {
    CHECK(ErrorMentions("without hiredis"));
    return;
  }
  CHECK(pannier_has_server(cache));
  CHECK(pannier_sync(cache, 1) == PANNIER_TIMED_OUT && ErrorMentions("No such file"));
  CHECK(pannier_increment(cache, "key", 3, 1, NULL, NULL, NULL) == PANNIER_UNAVAILABLE);
  pannier_close(cache);
}

static void NullIsRefused(pannier_cache* cache) {
  pannier_future* future;
  pannier_value value;
  const pannier_status statuses[] = {pannier_get_through(NULL, "k", 1, &value),
                                     pannier_get_through(cache, NULL, 1, &value),
                                     pannier_get_through(cache, "k", 1, NULL),
                                     pannier_sync(NULL, 0),
                                     pannier_sync_async(cache, 0, NULL),
                                     pannier_get_through_async(cache, NULL, 1, &future),
                                     pannier_get_with_token_async(NULL, "k", 1, &future),
                                     pannier_put_async(cache, "k", 1, NULL, 1, NULL, &future),
                                     pannier_put_async(cache, "k", 1, "v", 1, NULL, NULL),
                                     pannier_increment_async(cache, "k", 1, 1, NULL, NULL, NULL),
                                     pannier_touch_async(cache, "k", 1, 1, NULL),
                                     pannier_future_wait(NULL, 0, NULL, NULL),
                                     pannier_future_when_ready(NULL, Increment, NULL)};
  for (size_t i = 0; i < COUNT_OF(statuses); ++i) CHECK(statuses[i] == PANNIER_BAD_ARGUMENT);
  CHECK(future == NULL && !Has(cache, "k"));
  pannier_future_free(NULL);
}

int main(void) {
  const Test tests[] = {CachesOnOneRingAgree, FuturesAreReadyAtOnceWithoutAServer,
                        SyncSaysWhyTheServerCannotBeReached, NullIsRefused};
  return RunTests(tests, COUNT_OF(tests));
}
