/* Lifetimes, counters, tokens, batches and gets into a buffer. */

#include <stddef.h>

#include "check.h"

static uint64_t TtlOf(pannier_cache* cache, const char* key) {
  uint64_t ttl_ms = 7;
  const pannier_status status = pannier_get_ttl(cache, key, strlen(key), &ttl_ms);
  CHECK(status == (ttl_ms != 0 ? PANNIER_OK : PANNIER_MISS));
  return ttl_ms;
}

static void TouchChangesALifetimeAndAPutCanKeepIt(pannier_cache* cache) {
  const pannier_bytes tag = Text("tag");
  const pannier_put_options tagged = {.struct_size = sizeof tagged, .tags = &tag, .tag_count = 1};
  const pannier_put_options keep = {
      .struct_size = sizeof keep,
      .flags = PANNIER_PUT_KEEP_TTL | PANNIER_PUT_KEEP_TAGS | PANNIER_PUT_IF_PRESENT};
  CHECK(pannier_touch(cache, "key", 3, 10) == PANNIER_MISS && TtlOf(cache, "key") == 0);
  CHECK(Put(cache, "key", "new", &keep) == PANNIER_CONFLICT);
  CHECK(Put(cache, "key", "old", &tagged) == PANNIER_OK && TtlOf(cache, "key") == PANNIER_FOREVER);
  CHECK(pannier_touch(cache, "key", 3, 1000) == PANNIER_OK);
  CHECK(pannier_advance_clock(cache, 400) == PANNIER_OK);
  CHECK(Put(cache, "key", "new", &keep) == PANNIER_OK && TtlOf(cache, "key") == 600);
  CHECK(pannier_touch(cache, "key", 3, PANNIER_FOREVER) == PANNIER_OK);
  CHECK(TtlOf(cache, "key") == PANNIER_FOREVER);
  CHECK(pannier_erase_tag(cache, "tag", 3) == PANNIER_OK && !Has(cache, "key"));
}

static void CounterAddsOrSaysWhyNot(pannier_cache* cache) {
  int64_t sum = 7;
  CHECK(pannier_increment(cache, "key", 3, 40, NULL, "n=", NULL) == PANNIER_OK);
  CHECK(pannier_increment(cache, "key", 3, 2, NULL, "n=", &sum) == PANNIER_OK && sum == 42);
  CHECK(pannier_increment(cache, "key", 3, INT64_MAX, NULL, "n=", &sum) == PANNIER_OVERFLOW);
  CHECK(pannier_increment(cache, "key", 3, 1, NULL, NULL, &sum) == PANNIER_NOT_A_NUMBER);
  CHECK(sum == 0 && ErrorMentions("number") && Serves(cache, "key", "n=42"));
}

static void TokenOfAMissNeedsItsFlag(pannier_cache* cache) {
  pannier_put_options swap = {.struct_size = sizeof swap, .flags = PANNIER_PUT_IF_TOKEN};
  pannier_value value;
  CHECK(pannier_get_with_token(cache, "key", 3, &value, &swap.if_token) == PANNIER_MISS);
  CHECK(Put(cache, "key", "1", &swap) == PANNIER_OK);
  CHECK(Put(cache, "key", "2", &swap) == PANNIER_CONFLICT);
  swap.flags = 0;
  CHECK(pannier_get_with_token(cache, "key", 3, &value, &swap.if_token) == PANNIER_OK);
  CHECK(Yields(&value, "1") && Put(cache, "key", "2", &swap) == PANNIER_OK);
  CHECK(Put(cache, "key", "3", &swap) == PANNIER_CONFLICT);
  /* The options of release 1.0 end before the token. */
  swap.struct_size = offsetof(pannier_put_options, if_token);
  CHECK(Put(cache, "key", "3", &swap) == PANNIER_OK);
}

static void GetIntoTellsTheSizeThatItNeeds(pannier_cache* cache) {
  char buffer[5];
  size_t size = 7;
  CHECK(pannier_get_into(cache, "key", 3, buffer, 5, &size) == PANNIER_MISS && size == 0);
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_get_into(cache, "key", 3, NULL, 0, &size) == PANNIER_BUFFER_TOO_SMALL);
  CHECK(size == 5 && ErrorMentions("buffer"));
  CHECK(pannier_get_into(cache, "key", 3, buffer, 5, &size) == PANNIER_OK);
  CHECK(Equals(buffer, size, "value"));
}

static void BatchGoesOnAfterARefusalButNotWithABadArgument(pannier_cache* cache) {
  static char bytes[PANNIER_MAX_KEY_SIZE + 1];
  pannier_bytes keys[70];
  pannier_status statuses[COUNT_OF(keys)];
  size_t erased = 0;
  for (size_t i = 0; i < COUNT_OF(keys); ++i) keys[i] = (pannier_bytes){bytes, i};
  keys[69].data = NULL;
  CHECK(pannier_put_many(cache, keys, keys, 70, NULL, statuses) == PANNIER_BAD_ARGUMENT);
  CHECK(statuses[0] == PANNIER_BAD_ARGUMENT && StatsOf(cache).entries == 0);
  CHECK(pannier_erase_many(cache, keys, 70, &erased) == PANNIER_BAD_ARGUMENT);
  keys[40].size = sizeof bytes;
  CHECK(pannier_put_many(cache, keys, keys, 69, NULL, statuses) == PANNIER_KEY_TOO_LARGE);
  CHECK(statuses[40] == PANNIER_KEY_TOO_LARGE && statuses[68] == PANNIER_OK);
  CHECK(pannier_erase_many(cache, keys, 69, &erased) == PANNIER_OK && erased == 68);
  CHECK(pannier_put_many(cache, NULL, NULL, 0, NULL, NULL) == PANNIER_OK);
}

static void NoteCause(void* cause, void* context) {
  (void)context;
  *(pannier_cause*)cause = pannier_deletion_cause();
}

static void DeleterLearnsWhyItsObjectLeft(pannier_cache* cache) {
  pannier_cause cause = PANNIER_CAUSE_NONE;
  const pannier_object object = {.pointer = &cause, .size = 10, .deleter = NoteCause};
  CHECK(pannier_put_object(cache, "key", 3, &object, NULL) == PANNIER_OK);
  CHECK(Put(cache, "key", "bytes", NULL) == PANNIER_OK && cause == PANNIER_CAUSE_REPLACED);
  CHECK(pannier_deletion_cause() == PANNIER_CAUSE_NONE);
}

static void NullPointersAreRefused(pannier_cache* cache) {
  pannier_value value;
  uint64_t number;
  size_t size;
  const pannier_status statuses[] = {pannier_touch(NULL, "key", 3, 1),
                                     pannier_touch(cache, NULL, 3, 1),
                                     pannier_get_ttl(NULL, "key", 3, &number),
                                     pannier_get_ttl(cache, "key", 3, NULL),
                                     pannier_increment(NULL, "key", 3, 1, NULL, NULL, NULL),
                                     pannier_increment(cache, NULL, 3, 1, NULL, NULL, NULL),
                                     pannier_get_with_token(cache, "key", 3, &value, NULL),
                                     pannier_get_with_token(cache, "key", 3, NULL, &number),
                                     pannier_get_into(cache, "key", 3, NULL, 1, &size),
                                     pannier_get_into(cache, "key", 3, NULL, 0, NULL),
                                     pannier_put_many(NULL, NULL, NULL, 0, NULL, NULL),
                                     pannier_erase_many(cache, NULL, 1, NULL)};
  for (size_t i = 0; i < COUNT_OF(statuses); ++i) CHECK(statuses[i] == PANNIER_BAD_ARGUMENT);
}

int main(void) {
  const Test tests[] = {TouchChangesALifetimeAndAPutCanKeepIt,
                        CounterAddsOrSaysWhyNot,
                        TokenOfAMissNeedsItsFlag,
                        GetIntoTellsTheSizeThatItNeeds,
                        BatchGoesOnAfterARefusalButNotWithABadArgument,
                        DeleterLearnsWhyItsObjectLeft,
                        NullPointersAreRefused};
  return RunTests(tests, COUNT_OF(tests));
}
