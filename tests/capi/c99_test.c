/* The C ABI, used from plain C99 through the shared library. */

#include <math.h>
#include <pannier/pannier.h>
#include <stdio.h>
#include <string.h>

static int failures = 0;

static void Check(int holds, const char* condition, int line) {
  if (holds) return;
  ++failures;
  printf("line %d: %s (last error: %s)\n", line, condition, pannier_last_error());
}
#define CHECK(condition) Check((condition), #condition, __LINE__)

static int ErrorMentions(const char* text) { return strstr(pannier_last_error(), text) != NULL; }

static int Holds(const pannier_value* value, const char* text) {
  return value->size == strlen(text) && memcmp(value->data, text, value->size) == 0;
}

static pannier_stats StatsOf(pannier_cache* cache) {
  pannier_stats stats = {.struct_size = sizeof stats};
  CHECK(pannier_get_stats(cache, &stats) == PANNIER_OK);
  return stats;
}

static void Touch(pannier_cache* cache, const char* key) {
  pannier_value value;
  CHECK(pannier_get(cache, key, strlen(key), &value) == PANNIER_OK);
  pannier_release(&value);
}

static void ValuesComeBackUntilErased(pannier_cache* cache) {
  pannier_value value;
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_MISS);
  CHECK(value.data == NULL && value.size == 0);
  CHECK(pannier_put(cache, "key", 3, "value", 5, NULL) == PANNIER_OK);
  CHECK(pannier_contains(cache, "key", 3) == PANNIER_OK);
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_OK);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_MISS);
  CHECK(Holds(&value, "value"));
  pannier_release(&value);
  pannier_release(&value);
  pannier_release(NULL);

  CHECK(pannier_put(cache, NULL, 0, NULL, 0, NULL) == PANNIER_OK);
  Touch(cache, "");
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
  Touch(cache, "one");
  Touch(cache, "zero");
  Touch(cache, "dear");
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

static void BadArgumentsAreErrors(pannier_cache* cache) {
  pannier_value value;
  pannier_put_options options = {.struct_size = 0};
  CHECK(pannier_put(cache, "key", 3, "", 0, &options) == PANNIER_BAD_ARGUMENT);
  CHECK(ErrorMentions("struct_size"));
  options.struct_size = sizeof options;
  options.flags = 1U << 31;
  CHECK(pannier_put(cache, "key", 3, "", 0, &options) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_put(cache, NULL, 1, "", 0, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_put(cache, "key", 3, NULL, 1, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_get(NULL, "key", 3, &value) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_get(cache, "key", 3, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_get_stats(cache, NULL) == PANNIER_BAD_ARGUMENT);
}

static void StructsMayBeShorterOrLonger(pannier_cache* cache) {
  /* A cost beyond struct_size is not read. */
  const pannier_put_options shorter = {.struct_size = offsetof(pannier_put_options, cost),
                                       .cost = -1};
  struct {
    pannier_put_options known;
    uint64_t later;
  } longer = {.known = {.struct_size = sizeof longer}};
  struct {
    pannier_stats known;
    uint64_t later;
  } stats = {.known = {.struct_size = offsetof(pannier_stats, misses), .misses = 7}, .later = 7};

  CHECK(pannier_put(cache, "key", 3, "", 0, &shorter) == PANNIER_OK);
  CHECK(pannier_put(cache, "key", 3, "", 0, &longer.known) == PANNIER_OK);
  longer.later = 1;
  CHECK(pannier_put(cache, "key", 3, "", 0, &longer.known) == PANNIER_BAD_ARGUMENT);

  Touch(cache, "key");
  CHECK(pannier_get_stats(cache, &stats.known) == PANNIER_OK);
  CHECK(stats.known.hits == 1 && stats.known.misses == 7);
  stats.known.struct_size = sizeof stats;
  CHECK(pannier_get_stats(cache, &stats.known) == PANNIER_OK);
  CHECK(stats.known.misses == 0 && stats.known.budget == 1 << 20 && stats.later == 0);
}

static void BadSettingsAreNamed(pannier_cache* cache) {
  pannier_cache* other = cache;
  CHECK(pannier_open("budget=1MiB polcy=lru", &other) == PANNIER_BAD_SETTINGS);
  CHECK(other == NULL);
  CHECK(ErrorMentions("'polcy'") && ErrorMentions("'policy'"));
  CHECK(pannier_open(NULL, &other) == PANNIER_BAD_ARGUMENT);
  pannier_close(other);
}

static void PinOutlivesItsCache(pannier_cache* cache) {
  pannier_cache* other = NULL;
  pannier_value value;
  CHECK(pannier_open(pannier_settings(cache), &other) == PANNIER_OK);
  CHECK(pannier_put(other, "key", 3, "value", 5, NULL) == PANNIER_OK);
  CHECK(pannier_get(other, "key", 3, &value) == PANNIER_OK);
  pannier_close(other);
  CHECK(Holds(&value, "value"));
  pannier_release(&value);
}

int main(void) {
  void (*const tests[])(pannier_cache*) = {ValuesComeBackUntilErased,
                                           ZeroCostMeansTheDefaultUnlessFlagged,
                                           EachRefusalHasItsStatusAndWords,
                                           BadArgumentsAreErrors,
                                           StructsMayBeShorterOrLonger,
                                           BadSettingsAreNamed,
                                           PinOutlivesItsCache};
  for (size_t i = 0; i < sizeof tests / sizeof *tests; ++i) {
    pannier_cache* cache = NULL;
    CHECK(pannier_open("budget=1MiB", &cache) == PANNIER_OK);
    tests[i](cache);
    pannier_close(cache);
  }
  CHECK(strcmp(pannier_version(), EXPECTED_VERSION) == 0);
  return failures != 0;
}
