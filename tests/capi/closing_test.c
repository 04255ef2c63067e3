/* Handles that outlive their cache. */

#include "check.h"

static void PinsStayValid(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  pannier_value value, shared, text;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  CHECK(pannier_stats_json(cache, &text) == PANNIER_OK);
  pannier_close(cache);
  CHECK(pannier_share(&value, &shared) == PANNIER_OK);
  CHECK(Yields(&value, "value") && Yields(&shared, "value"));
  CHECK(strstr(text.data, "\"hits\":1,") != NULL);
  pannier_release(&text);
}

static void PinnedObjectIsDeletedAtItsRelease(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  int pinned = 0, unpinned = 0;
  const pannier_object objects[] = {CountedObject(&pinned), CountedObject(&unpinned)};
  pannier_value value;
  CHECK(pannier_put_object(cache, "a", 1, &objects[0], NULL) == PANNIER_OK);
  CHECK(pannier_put_object(cache, "b", 1, &objects[1], NULL) == PANNIER_OK);
  CHECK(pannier_get(cache, "a", 1, &value) == PANNIER_OK);
  pannier_close(cache);
  CHECK(pinned == 0 && unpinned == 1);
  pannier_release(&value);
  CHECK(pinned == 1);
}

static void UseClosingCache(void* cache, void* calls) {
  CHECK(strstr(pannier_settings(cache), "clock=manual") != NULL);
  CHECK(Put(cache, "late", "", NULL) != PANNIER_OK && !Has(cache, "late"));
  Increment(calls);
}

static void DeleterMayCallTheCacheThatIsClosing(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  int calls = 0;
  const pannier_object object = {cache, 1, UseClosingCache, &calls};
  CHECK(pannier_put_object(cache, "key", 3, &object, NULL) == PANNIER_OK);
  pannier_close(cache);
  CHECK(calls == 1);
}

static void ReservationsCanStillBeFilledAndEnded(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  pannier_reservation *committed, *abandoned;
  void* data;
  CHECK(pannier_reserve(cache, "a", 1, 1000, NULL, &data, &abandoned) == PANNIER_OK);
  CHECK(pannier_reserve(cache, "b", 1, 1000, NULL, &data, &committed) == PANNIER_OK);
  pannier_close(cache);
  memset(data, 'x', 1000);
  pannier_abandon(abandoned);
  CHECK(pannier_commit(committed) == PANNIER_CONFLICT);
}

static void LoadStillReachesItsWaiter(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  pannier_claim* loader = Claim(cache, "key", PANNIER_LOAD);
  pannier_claim* waiter = Claim(cache, "key", PANNIER_WAIT);
  pannier_value value;
  int woken = 0;
  pannier_close(cache);
  CHECK(pannier_claim_when_ready(waiter, Increment, &woken) == PANNIER_OK && woken == 0);
  CHECK(pannier_claim_complete(loader, "value", 5, NULL) == PANNIER_CONFLICT && woken == 1);
  pannier_claim_free(loader);
  CHECK(pannier_claim_wait(waiter, PANNIER_FOREVER, &value) == PANNIER_OK);
  pannier_claim_free(waiter);
  CHECK(Yields(&value, "value"));
}

static void LoadsMayEndInEveryOtherWay(pannier_cache* like) {
  pannier_cache* cache = Open(pannier_settings(like));
  pannier_claim* claims[] = {Claim(cache, "a", PANNIER_LOAD), Claim(cache, "b", PANNIER_LOAD),
                             Claim(cache, "c", PANNIER_LOAD), Claim(cache, "d", PANNIER_LOAD)};
  int deletions = 0;
  const pannier_object object = CountedObject(&deletions);
  pannier_close(cache);
  CHECK(pannier_claim_complete_object(claims[0], &object, NULL) == PANNIER_CONFLICT);
  CHECK(pannier_claim_complete_missing(claims[1]) == PANNIER_OK);
  CHECK(pannier_claim_fail(claims[2], "down") == PANNIER_OK);
  for (size_t i = 0; i < COUNT_OF(claims); ++i) pannier_claim_free(claims[i]);
  CHECK(deletions == 1);
}

static void CountEvent(void* events, const pannier_event* event) {
  (void)event;
  Increment(events);
}

static void HookHearsNothingFromTheCloseOn(pannier_cache* like) {
  int events = 0;
  const pannier_hook hook = {sizeof hook, 0, CountEvent, &events};
  pannier_cache* cache;
  pannier_claim* claim;
  CHECK(pannier_open_with_hook(pannier_settings(like), &hook, &cache) == PANNIER_OK);
  CHECK(Put(cache, "a", "", NULL) == PANNIER_OK);
  claim = Claim(cache, "b", PANNIER_LOAD);
  CHECK(events == 2);
  pannier_close(cache);
  CHECK(pannier_claim_complete(claim, "", 0, NULL) == PANNIER_CONFLICT && events == 2);
  pannier_claim_free(claim);
}

int main(void) {
  const Test tests[] = {PinsStayValid,
                        PinnedObjectIsDeletedAtItsRelease,
                        DeleterMayCallTheCacheThatIsClosing,
                        ReservationsCanStillBeFilledAndEnded,
                        LoadStillReachesItsWaiter,
                        LoadsMayEndInEveryOtherWay,
                        HookHearsNothingFromTheCloseOn};
  return RunTests(tests, COUNT_OF(tests));
}
