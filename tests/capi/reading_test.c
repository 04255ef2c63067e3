/* Batches, compressed values, further pins and iteration. */

#include <stdio.h>

#include "check.h"

static void BatchGivesEachKeyItsOwnValue(pannier_cache* cache) {
  /* More than are looked up together. */
  char names[100][12];
  pannier_bytes keys[COUNT_OF(names)];
  pannier_value values[COUNT_OF(names)];
  const int count = COUNT_OF(names);
  for (int i = 0; i < count; ++i) {
    snprintf(names[i], sizeof names[i], "%d", i);
    keys[i] = Text(names[i]);
    if (i % 3 != 2) CHECK(Put(cache, names[i], names[i], NULL) == PANNIER_OK);
  }
  CHECK(pannier_get_many(cache, keys, count, values) == PANNIER_MISS);
  for (int i = 0; i < count; ++i) {
    CHECK(i % 3 != 2 ? Yields(&values[i], names[i]) : IsZeroed(&values[i]));
  }
  CHECK(pannier_get_many(cache, keys, 2, values) == PANNIER_OK);
  CHECK(Yields(&values[0], "0") && Yields(&values[1], "1"));
  CHECK(pannier_get_many(cache, NULL, 0, NULL) == PANNIER_OK);
}

static pannier_compression StoredAs(uint32_t flags, const char* content_type) {
  static char page[10001];
  const pannier_put_options options = {
      .struct_size = sizeof options, .flags = flags, .content_type = content_type};
  pannier_cache* cache = Open("budget=1MiB compression=lz4");
  pannier_value value;
  pannier_compression compression;
  uint64_t original_size;
  memset(page, 'x', sizeof page - 1);
  CHECK(Put(cache, "page", page, &options) == PANNIER_OK);
  CHECK(Serves(cache, "page", page));
  CHECK(pannier_get_stored(cache, "page", 4, &value, &compression, &original_size) == PANNIER_OK);
  CHECK(original_size == strlen(page));
  CHECK(compression == PANNIER_COMPRESSION_LZ4 ? value.size < 100 : value.size == original_size);
  pannier_release(&value);
  pannier_close(cache);
  return compression;
}

static void HintsDecideWhatIsCompressed(pannier_cache* unused) {
  (void)unused;
  CHECK(StoredAs(0, NULL) == PANNIER_COMPRESSION_LZ4);
  CHECK(StoredAs(0, "image/png") == PANNIER_COMPRESSION_NONE);
  CHECK(StoredAs(PANNIER_PUT_COMPRESS, "image/png") == PANNIER_COMPRESSION_LZ4);
  CHECK(StoredAs(PANNIER_PUT_NO_COMPRESS, "text/html") == PANNIER_COMPRESSION_NONE);
}

static void StoredMissZeroesItsResults(pannier_cache* cache) {
  pannier_value value = {.size = 7};
  pannier_compression compression = PANNIER_COMPRESSION_LZ4;
  uint64_t original_size = 7;
  CHECK(pannier_get_stored(cache, "key", 3, &value, &compression, &original_size) == PANNIER_MISS);
  CHECK(IsZeroed(&value) && compression == PANNIER_COMPRESSION_NONE && original_size == 0);
  CHECK(pannier_get_stored(cache, "key", 3, &value, &compression, NULL) == PANNIER_MISS);
}

static void SharedPinOutlastsTheFirst(pannier_cache* cache) {
  pannier_value first, second;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_get(cache, "key", 3, &first) == PANNIER_OK);
  CHECK(pannier_share(&first, &first) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_share(&first, &second) == PANNIER_OK && second.data == first.data);
  CHECK(pannier_clear(cache) == PANNIER_OK);
  CHECK(Yields(&first, "value"));
  CHECK(StatsOf(cache).pinned_bytes > 0);
  CHECK(Yields(&second, "value"));
  CHECK(pannier_share(&first, &second) == PANNIER_MISS && IsZeroed(&second));
}

static int CheckEntry(void* visits, const pannier_entry* entry) {
  const int brief = Equals(entry->key.data, entry->key.size, "brief");
  CHECK(entry->struct_size == sizeof *entry);
  CHECK(Equals(entry->value.data, entry->value.size, brief ? "one" : "two"));
  CHECK(entry->cost == (brief ? 2.5 : 1));
  CHECK(entry->ttl_ms == (brief ? 600 : PANNIER_FOREVER));
  Increment(visits);
  return 1;
}

static int StopAtOnce(void* visits, const pannier_entry* entry) {
  (void)entry;
  Increment(visits);
  return 0;
}

static void IterationShowsEntriesUntilStopped(pannier_cache* cache) {
  const pannier_put_options options = {.struct_size = sizeof options, .cost = 2.5, .ttl_ms = 1000};
  int all = 0, stopped = 0;
  CHECK(Put(cache, "brief", "one", &options) == PANNIER_OK);
  CHECK(Put(cache, "lasting", "two", NULL) == PANNIER_OK);
  CHECK(pannier_advance_clock(cache, 400) == PANNIER_OK);
  CHECK(pannier_for_each(cache, CheckEntry, &all) == PANNIER_OK && all == 2);
  CHECK(pannier_for_each(cache, StopAtOnce, &stopped) == PANNIER_OK && stopped == 1);
  CHECK(StatsOf(cache).hits == 0);
}

static int NoteLifetime(void* ttl_ms, const pannier_entry* entry) {
  *(uint64_t*)ttl_ms = entry->ttl_ms;
  return 0;
}

/* A put would take 0 for the default, so a copy of the entry would live on. */
static void SpentLifetimeIsNotShownAsZero(pannier_cache* unused) {
  pannier_cache* cache = Open("budget=1MiB clock=manual ttl=1s stale_if_error=1h");
  uint64_t ttl_ms = 0;
  (void)unused;
  CHECK(Put(cache, "key", "value", NULL) == PANNIER_OK);
  CHECK(pannier_advance_clock(cache, 1000) == PANNIER_OK);
  CHECK(pannier_erase_if(cache, NoteLifetime, &ttl_ms, NULL) == PANNIER_OK && ttl_ms == 1);
  pannier_close(cache);
}

int main(void) {
  const Test tests[] = {BatchGivesEachKeyItsOwnValue,      HintsDecideWhatIsCompressed,
                        StoredMissZeroesItsResults,        SharedPinOutlastsTheFirst,
                        IterationShowsEntriesUntilStopped, SpentLifetimeIsNotShownAsZero};
  return RunTests(tests, COUNT_OF(tests));
}
