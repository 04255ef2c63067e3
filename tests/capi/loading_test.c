/* pannier_get_or_load. */

#include <pthread.h>
#include <sched.h>

#include "check.h"

typedef enum { kEcho, kSlowEcho, kFindNone, kFail, kGiveUp, kAskAgain } Behaviour;

typedef struct {
  pannier_cache* cache;
  Behaviour behaviour;
  int calls;
} Origin;

static void Load(void* context, const void* key, size_t key_size, pannier_claim* claim) {
  Origin* origin = context;
  pannier_value value;
  ++origin->calls;
  if (origin->behaviour == kSlowEcho) pannier_advance_clock(origin->cache, 250);
  if (origin->behaviour == kAskAgain) {
    CHECK(pannier_get_or_load(origin->cache, key, key_size, Load, origin, PANNIER_FOREVER,
                              &value) == PANNIER_DEADLOCK);
  }
  if (origin->behaviour == kFindNone) {
    CHECK(pannier_claim_complete_missing(claim) == PANNIER_OK);
  } else if (origin->behaviour == kFail) {
    CHECK(pannier_claim_fail(claim, "the origin is down") == PANNIER_OK);
  } else if (origin->behaviour != kGiveUp) {
    pannier_claim_complete(claim, key, key_size, NULL);
  }
}

static pannier_status Ask(Origin* origin, Behaviour behaviour, pannier_value* value) {
  origin->behaviour = behaviour;
  return pannier_get_or_load(origin->cache, "key", 3, Load, origin, 0, value);
}

static void LoadRunsOnceAndItsDurationIsTheCost(pannier_cache* cache) {
  Origin origin = {.cache = cache};
  pannier_value value;
  CHECK(Ask(&origin, kSlowEcho, &value) == PANNIER_OK && Yields(&value, "key"));
  CHECK(Ask(&origin, kFail, &value) == PANNIER_OK && Yields(&value, "key"));
  CHECK(origin.calls == 1 && StatsOf(cache).loads == 1 && StatsOf(cache).cost_saved == 250);
}

static void KeyWorksAfterLoadsWithNoValue(pannier_cache* cache) {
  Origin origin = {.cache = cache};
  pannier_value value;
  CHECK(Ask(&origin, kFindNone, &value) == PANNIER_MISS && IsZeroed(&value));
  CHECK(Ask(&origin, kFail, &value) == PANNIER_LOAD_FAILED && IsZeroed(&value));
  CHECK(ErrorMentions("the origin is down"));
  CHECK(Ask(&origin, kGiveUp, &value) == PANNIER_LOAD_CANCELLED && IsZeroed(&value));
  CHECK(StatsOf(cache).load_failures == 2);
  CHECK(Ask(&origin, kAskAgain, &value) == PANNIER_OK && Yields(&value, "key"));
}

static void RefusedValueStillReachesTheCaller(pannier_cache* unused) {
  Origin origin = {.cache = Open("budget=1MiB max_value_size=2B")};
  pannier_value value;
  (void)unused;
  CHECK(Ask(&origin, kEcho, &value) == PANNIER_OK && Yields(&value, "key"));
  CHECK(!Has(origin.cache, "key"));
  pannier_close(origin.cache);
}

static void StaleValueStandsInForAFailure(pannier_cache* unused) {
  Origin origin = {.cache = Open("budget=1MiB clock=manual ttl=1s stale_if_error=1s")};
  pannier_value value;
  (void)unused;
  CHECK(Put(origin.cache, "key", "stale", NULL) == PANNIER_OK);
  CHECK(pannier_advance_clock(origin.cache, 1500) == PANNIER_OK);
  CHECK(Ask(&origin, kFail, &value) == PANNIER_OK && Yields(&value, "stale"));
  CHECK(pannier_advance_clock(origin.cache, 1000) == PANNIER_OK);
  CHECK(Ask(&origin, kFail, &value) == PANNIER_LOAD_FAILED && origin.calls == 2);
  pannier_close(origin.cache);
}

static void WaitEndsAtItsLimit(pannier_cache* cache) {
  Origin origin = {.cache = cache};
  pannier_claim* other = Claim(cache, "key", PANNIER_LOAD);
  pannier_value value;
  CHECK(Ask(&origin, kEcho, &value) == PANNIER_TIMED_OUT && origin.calls == 0);
  pannier_claim_free(other);
}

typedef struct {
  Origin origin;
  pthread_t thread;
  pannier_value value;
} Waiter;

static void* Wait(void* context) {
  Waiter* waiter = context;
  pannier_get_or_load(waiter->origin.cache, "key", 3, Load, &waiter->origin, PANNIER_FOREVER,
                      &waiter->value);
  return NULL;
}

static void ThreadsShareOneLoad(pannier_cache* cache) {
  pannier_claim* claim = Claim(cache, "key", PANNIER_LOAD);
  Waiter waiters[4];
  for (size_t i = 0; i < COUNT_OF(waiters); ++i) {
    waiters[i].origin = (Origin){.cache = cache};
    CHECK(pthread_create(&waiters[i].thread, NULL, Wait, &waiters[i]) == 0);
  }
  while (StatsOf(cache).misses <= COUNT_OF(waiters)) sched_yield();
  CHECK(pannier_claim_complete(claim, "value", 5, NULL) == PANNIER_OK);
  pannier_claim_free(claim);
  for (size_t i = 0; i < COUNT_OF(waiters); ++i) {
    CHECK(pthread_join(waiters[i].thread, NULL) == 0);
    CHECK(waiters[i].origin.calls == 0 && Yields(&waiters[i].value, "value"));
  }
}

int main(void) {
  const Test tests[] = {LoadRunsOnceAndItsDurationIsTheCost,
                        KeyWorksAfterLoadsWithNoValue,
                        RefusedValueStillReachesTheCaller,
                        StaleValueStandsInForAFailure,
                        WaitEndsAtItsLimit,
                        ThreadsShareOneLoad};
  return RunTests(tests, COUNT_OF(tests));
}
