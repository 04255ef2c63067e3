/* Loading in steps. */

#include "check.h"

/* A load of "key", and one caller who waits for it. */
typedef struct {
  pannier_claim* loader;
  pannier_claim* waiter;
} Pair;

static Pair Begin(pannier_cache* cache) {
  pannier_claim* loader = Claim(cache, "key", PANNIER_LOAD);
  return (Pair){loader, Claim(cache, "key", PANNIER_WAIT)};
}

static void Free(Pair pair) {
  pannier_claim_free(pair.loader);
  pannier_claim_free(pair.waiter);
}

/* Whether the claim's outcome is this, also when it is asked for again. */
static int Gives(pannier_claim* claim, pannier_status status, const char* text) {
  for (int i = 0; i < 2; ++i) {
    pannier_value value;
    if (pannier_claim_wait(claim, 0, &value) != status) return 0;
    if (!(text != NULL ? Yields(&value, text) : IsZeroed(&value))) return 0;
  }
  return 1;
}

static void WaiterIsWokenAndGetsTheValue(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  pannier_claim* none = pair.loader;
  pannier_value value;
  int early = 0, late = 0;
  CHECK(Gives(pair.loader, PANNIER_LOAD, NULL) && Gives(pair.waiter, PANNIER_TIMED_OUT, NULL));
  CHECK(pannier_claim_when_ready(pair.waiter, Increment, &early) == PANNIER_OK && early == 0);
  CHECK(pannier_claim_complete(pair.loader, "value", 5, NULL) == PANNIER_OK && early == 1);
  CHECK(pannier_claim_when_ready(pair.waiter, Increment, &late) == PANNIER_OK && late == 1);
  CHECK(Gives(pair.loader, PANNIER_OK, "value") && Gives(pair.waiter, PANNIER_OK, "value"));
  CHECK(pannier_get_or_claim(cache, "key", 3, 0, &value, &none) == PANNIER_OK);
  CHECK(Yields(&value, "value") && none == NULL);
  Free(pair);
}

static void MissingValueReachesBoth(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  CHECK(pannier_claim_complete_missing(pair.loader) == PANNIER_OK);
  CHECK(Gives(pair.loader, PANNIER_MISS, NULL) && Gives(pair.waiter, PANNIER_MISS, NULL));
  Free(pair);
}

static void FailureReachesBoth(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  CHECK(pannier_claim_fail(pair.loader, NULL) == PANNIER_OK);
  CHECK(Gives(pair.loader, PANNIER_LOAD_FAILED, NULL));
  CHECK(Gives(pair.waiter, PANNIER_LOAD_FAILED, NULL) && ErrorMentions("the load failed"));
  Free(pair);
}

static void LongMessageIsCutBetweenCharacters(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  char message[2001] = "";
  for (size_t i = 0; i < sizeof message - 1; ++i) message[i] = "\xF0\x9F\x9A\xB2"[i % 4];
  CHECK(pannier_claim_fail(pair.loader, message) == PANNIER_OK);
  CHECK(Gives(pair.waiter, PANNIER_LOAD_FAILED, NULL) && strlen(pannier_last_error()) == 1020);
  Free(pair);
}

static void FreeingTheLoaderCancels(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  pannier_claim* gone = Claim(cache, "key", PANNIER_WAIT);
  int woken = 0;
  CHECK(pannier_claim_when_ready(gone, Increment, &woken) == PANNIER_OK);
  pannier_claim_free(gone);
  CHECK(woken == 0);
  pannier_claim_free(pair.loader);
  CHECK(woken == 1 && Gives(pair.waiter, PANNIER_LOAD_CANCELLED, NULL));
  pannier_claim_free(pair.waiter);
  pannier_claim_free(NULL);
}

static void EraseWinsOverTheLoad(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_MISS);
  CHECK(pannier_claim_complete(pair.loader, "value", 5, NULL) == PANNIER_CONFLICT);
  CHECK(Gives(pair.waiter, PANNIER_OK, "value") && !Has(cache, "key"));
  Free(pair);
}

static void ErasedTagPassesTheTurnOn(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  const pannier_bytes tag = Text("tag");
  const pannier_put_options options = {.struct_size = sizeof options, .tags = &tag, .tag_count = 1};
  CHECK(pannier_erase_tag(cache, "tag", 3) == PANNIER_OK);
  CHECK(pannier_claim_complete(pair.loader, "old", 3, &options) == PANNIER_CONFLICT);
  CHECK(Gives(pair.waiter, PANNIER_LOAD, NULL));
  CHECK(pannier_claim_complete(pair.waiter, "new", 3, &options) == PANNIER_OK);
  CHECK(Serves(cache, "key", "new"));
  Free(pair);
}

static void LoadedObjectIsDeletedOnce(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  int deletions = 0;
  const pannier_object object = CountedObject(&deletions);
  pannier_value value;
  CHECK(pannier_claim_complete_object(pair.waiter, &object, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_claim_complete_object(pair.loader, &object, NULL) == PANNIER_OK);
  CHECK(pannier_claim_wait(pair.waiter, 0, &value) == PANNIER_OK && value.data == object.pointer);
  Free(pair);
  CHECK(pannier_clear(cache) == PANNIER_OK && deletions == 0);
  pannier_release(&value);
  CHECK(deletions == 1);
}

static void CallOutOfTurnChangesNothing(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  CHECK(pannier_claim_complete(pair.waiter, "", 0, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_claim_complete_missing(pair.waiter) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_claim_fail(pair.waiter, "no") == PANNIER_BAD_ARGUMENT && ErrorMentions("turn"));
  CHECK(pannier_claim_when_ready(pair.loader, Increment, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_claim_complete_missing(pair.loader) == PANNIER_OK);
  CHECK(pannier_claim_fail(pair.loader, "late") == PANNIER_BAD_ARGUMENT);
  CHECK(Gives(pair.loader, PANNIER_MISS, NULL) && Gives(pair.waiter, PANNIER_MISS, NULL));
  Free(pair);
}

static void LoadOnThisThreadCannotWaitForItself(pannier_cache* cache) {
  pannier_claim *claim, *again;
  pannier_value value;
  CHECK(pannier_get_or_claim(cache, "key", 3, PANNIER_CLAIM_ON_THIS_THREAD, &value, &claim) ==
        PANNIER_LOAD);
  CHECK(pannier_get_or_claim(cache, "key", 3, 0, &value, &again) == PANNIER_DEADLOCK);
  CHECK(again == NULL);
  pannier_claim_free(claim);
}

static void StaleValueServesDuringTheLoad(pannier_cache* unused) {
  pannier_cache* cache = Open("budget=1MiB clock=manual ttl=1s stale_while_revalidate=1s");
  pannier_claim *claim, *none;
  pannier_value stale, value;
  (void)unused;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_advance_clock(cache, 1500) == PANNIER_OK);
  CHECK(pannier_get_or_claim(cache, "key", 3, 0, &stale, &claim) == PANNIER_LOAD);
  CHECK(pannier_get_or_claim(cache, "key", 3, 0, &value, &none) == PANNIER_OK);
  CHECK(Yields(&value, "value") && !Has(cache, "key"));
  CHECK(pannier_claim_complete(claim, stale.data, stale.size, NULL) == PANNIER_OK);
  CHECK(Yields(&stale, "value") && Serves(cache, "key", "value"));
  pannier_claim_free(claim);
  pannier_close(cache);
}

typedef struct {
  Pair pair;
  pannier_status status;
  const char* text;
  int calls;
} Ending;

static void CollectAndFree(void* context) {
  Ending* ending = context;
  CHECK(Gives(ending->pair.loader, ending->status, ending->text));
  CHECK(Gives(ending->pair.waiter, ending->status, ending->text));
  Free(ending->pair);
  ++ending->calls;
}

static void ListenerMayCollectAndFreeEveryClaim(pannier_cache* cache) {
  Ending ending = {.pair = Begin(cache), .status = PANNIER_LOAD_FAILED};
  CHECK(pannier_claim_when_ready(ending.pair.waiter, CollectAndFree, &ending) == PANNIER_OK);
  CHECK(pannier_claim_fail(ending.pair.loader, "down") == PANNIER_OK && ending.calls == 1);

  ending = (Ending){.pair = Begin(cache), .status = PANNIER_OK, .text = "value"};
  CHECK(pannier_claim_when_ready(ending.pair.waiter, CollectAndFree, &ending) == PANNIER_OK);
  CHECK(pannier_claim_complete(ending.pair.loader, "value", 5, NULL) == PANNIER_OK);
  CHECK(ending.calls == 1);
}

static void WaiterTakesOverAfterTheLockAge(pannier_cache* cache) {
  const Pair pair = Begin(cache);
  pannier_value value;
  CHECK(pannier_claim_give_up(pair.loader, &value) == PANNIER_TIMED_OUT && IsZeroed(&value));
  CHECK(Gives(pair.waiter, PANNIER_TIMED_OUT, NULL));
  CHECK(pannier_claim_limit_lock_age(pair.waiter, 0) == PANNIER_OK);
  CHECK(Gives(pair.waiter, PANNIER_LOAD, NULL));
  CHECK(pannier_claim_complete(pair.waiter, "value", 5, NULL) == PANNIER_OK);
  CHECK(pannier_claim_fail(pair.loader, "late") == PANNIER_OK);
  CHECK(Gives(pair.loader, PANNIER_OK, "value") && Gives(pair.waiter, PANNIER_OK, "value"));
  Free(pair);
}

int main(void) {
  const Test tests[] = {WaiterIsWokenAndGetsTheValue,
                        MissingValueReachesBoth,
                        FailureReachesBoth,
                        LongMessageIsCutBetweenCharacters,
                        FreeingTheLoaderCancels,
                        EraseWinsOverTheLoad,
                        ErasedTagPassesTheTurnOn,
                        LoadedObjectIsDeletedOnce,
                        CallOutOfTurnChangesNothing,
                        LoadOnThisThreadCannotWaitForItself,
                        StaleValueServesDuringTheLoad,
                        WaiterTakesOverAfterTheLockAge,
                        ListenerMayCollectAndFreeEveryClaim};
  return RunTests(tests, COUNT_OF(tests));
}
