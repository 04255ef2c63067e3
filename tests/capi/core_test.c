/* Opening, putting, getting and erasing. */

#include <math.h>
#include <stdio.h>

#include "check.h"

static void ValuesComeBackUntilErased(pannier_cache* cache) {
  pannier_value value;
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_MISS);
  CHECK(IsZeroed(&value));
  CHECK(pannier_put(cache, "key", 3, "value", 5, NULL) == PANNIER_OK);
  CHECK(pannier_contains(cache, "key", 3) == PANNIER_OK);
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_OK);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_MISS);
  CHECK(Yields(&value, "value"));
  CHECK(IsZeroed(&value));
  pannier_release(&value);
  pannier_release(NULL);

  CHECK(pannier_put(cache, NULL, 0, NULL, 0, NULL) == PANNIER_OK);
  CHECK(Serves(cache, "", ""));
  CHECK(pannier_clear(cache) == PANNIER_OK);
  CHECK(pannier_contains(cache, NULL, 0) == PANNIER_MISS);
}

static void ZeroCostMeansTheDefaultUnlessFlagged(pannier_cache* cache) {
  pannier_put_options options = {.struct_size = sizeof options};
  CHECK(pannier_put(cache, "one", 3, "", 0, &options) == PANNIER_OK);
  options.flags = PANNIER_PUT_ZERO_COST;
  CHECK(pannier_put(cache, "zero", 4, "", 0, &options) == PANNIER_OK);
  options.cost = 12.5;
  CHECK(pannier_put(cache, "dear", 4, "", 0, &options) == PANNIER_OK);
  CHECK(Serves(cache, "one", ""));
  CHECK(Serves(cache, "zero", ""));
  CHECK(Serves(cache, "dear", ""));
  CHECK(StatsOf(cache).cost_saved == 13.5);
  CHECK(StatsOf(cache).hits == 3);
}

static void EachRefusalHasItsStatusAndWords(pannier_cache* cache) {
  static const char kLarge[1 << 20];
  const pannier_put_options options = {.struct_size = sizeof options, .cost = NAN};
  CHECK(pannier_put(cache, "key", 3, "", 0, &options) == PANNIER_BAD_COST);
  CHECK(ErrorMentions("cost"));
  CHECK(pannier_put(cache, kLarge, PANNIER_MAX_KEY_SIZE + 1, "", 0, NULL) == PANNIER_KEY_TOO_LARGE);
  CHECK(ErrorMentions("key"));
  CHECK(pannier_put(cache, "key", 3, kLarge, sizeof kLarge, NULL) == PANNIER_VALUE_TOO_LARGE);
  CHECK(ErrorMentions("value"));
  CHECK(StatsOf(cache).refusals == 3);
}

static void BadSettingsAreNamed(pannier_cache* cache) {
  pannier_cache* other = cache;
  CHECK(pannier_open("budget=1MiB polcy=lru", &other) == PANNIER_BAD_SETTINGS);
  CHECK(other == NULL);
  CHECK(ErrorMentions("'polcy'") && ErrorMentions("'policy'"));
  CHECK(pannier_open(NULL, &other) == PANNIER_BAD_ARGUMENT);
  pannier_close(other);
}

static void SettingsOpenAnEqualCache(pannier_cache* cache) {
  pannier_cache* other = Open(pannier_settings(cache));
  CHECK(strstr(pannier_settings(other), "clock=manual") != NULL);
  CHECK(strcmp(pannier_settings(other), pannier_settings(cache)) == 0);
  pannier_close(other);
}

static void HeadersAndLibraryHaveTheProjectsVersion(pannier_cache* unused) {
  char text[32];
  (void)unused;
  snprintf(text, sizeof text, "%d.%d.%d", PANNIER_VERSION_NUMBER / 10000,
           PANNIER_VERSION_NUMBER / 100 % 100, PANNIER_VERSION_NUMBER % 100);
  CHECK(strcmp(text, EXPECTED_VERSION) == 0);
  CHECK(strcmp(PANNIER_VERSION_STRING, EXPECTED_VERSION) == 0);
  CHECK(strcmp(pannier_version(), EXPECTED_VERSION) == 0);
}

static void EachStatusHasWordsOfItsOwn(pannier_cache* unused) {
  int status, other;
  (void)unused;
  for (status = PANNIER_OK; status <= PANNIER_WAIT; ++status) {
    const char* const words = pannier_describe((pannier_status)status);
    CHECK(strcmp(words, pannier_describe(PANNIER_STATUS_MAX_ENUM)) != 0);
    for (other = PANNIER_OK; other < status; ++other) {
      CHECK(strcmp(words, pannier_describe((pannier_status)other)) != 0);
    }
  }
}

static void ZeroLifetimeMeansTheSetting(pannier_cache* unused) {
  pannier_cache* cache = Open("budget=1MiB clock=manual ttl=10s");
  pannier_put_options options = {.struct_size = sizeof options};
  (void)unused;
  CHECK(Put(cache, "usual", "", &options) == PANNIER_OK);
  options.ttl_ms = 1;
  CHECK(Put(cache, "brief", "", &options) == PANNIER_OK);
  options.ttl_ms = PANNIER_FOREVER;
  CHECK(Put(cache, "lasting", "", &options) == PANNIER_OK);

  CHECK(pannier_advance_clock(cache, 9999) == PANNIER_OK);
  CHECK(Has(cache, "usual") && !Has(cache, "brief"));
  CHECK(pannier_advance_clock(cache, 1) == PANNIER_OK);
  CHECK(!Has(cache, "usual"));
  CHECK(pannier_advance_clock(cache, PANNIER_FOREVER) == PANNIER_OK);
  CHECK(Has(cache, "lasting"));
  pannier_close(cache);
}

static void FlaggedZeroLifetimeIsOver(pannier_cache* cache) {
  pannier_put_options options = {
      .struct_size = sizeof options, .flags = PANNIER_PUT_ZERO_TTL, .ttl_ms = 60000};
  CHECK(Put(cache, "key", "old", &options) == PANNIER_OK);
  options.ttl_ms = 0;
  CHECK(Put(cache, "key", "new", &options) == PANNIER_EXPIRED);
  CHECK(pannier_contains(cache, "key", 3) == PANNIER_MISS);
}

static void FailedConditionLeavesTheValue(pannier_cache* cache) {
  const pannier_bytes first = Text("first");
  const pannier_put_options absent = {.struct_size = sizeof absent, .flags = PANNIER_PUT_IF_ABSENT};
  const pannier_put_options swap = {.struct_size = sizeof swap, .if_value = &first};
  CHECK(Put(cache, "key", "zeroth", &swap) == PANNIER_CONFLICT);
  CHECK(Put(cache, "key", "first", &absent) == PANNIER_OK);
  CHECK(Put(cache, "key", "other", &absent) == PANNIER_CONFLICT);
  CHECK(Put(cache, "key", "second", &swap) == PANNIER_OK);
  CHECK(Put(cache, "key", "third", &swap) == PANNIER_CONFLICT);
  CHECK(Serves(cache, "key", "second"));
}

int main(void) {
  const Test tests[] = {ValuesComeBackUntilErased,
                        ZeroCostMeansTheDefaultUnlessFlagged,
                        EachRefusalHasItsStatusAndWords,
                        BadSettingsAreNamed,
                        HeadersAndLibraryHaveTheProjectsVersion,
                        EachStatusHasWordsOfItsOwn,
                        SettingsOpenAnEqualCache,
                        ZeroLifetimeMeansTheSetting,
                        FlaggedZeroLifetimeIsOver,
                        FailedConditionLeavesTheValue};
  return RunTests(tests, COUNT_OF(tests));
}
