#include "check.h"

#include <stdio.h>
#include <stdlib.h>

static int failures = 0;

void Check(int holds, const char* condition, const char* file, int line) {
  if (holds) return;
  ++failures;
  fprintf(stderr, "%s:%d: %s (last error: %s)\n", file, line, condition, pannier_last_error());
}

int RunTests(const Test* tests, size_t count) {
  for (size_t i = 0; i < count; ++i) {
    pannier_cache* cache = Open("budget=1MiB clock=manual");
    tests[i](cache);
    /* No pin may be left, by the test or by the library. */
    CHECK(pannier_clear(cache) == PANNIER_OK);
    CHECK(StatsOf(cache).pinned_bytes == 0);
    pannier_close(cache);
  }
  return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

pannier_cache* Open(const char* settings) {
  pannier_cache* cache = NULL;
  CHECK(pannier_open(settings, &cache) == PANNIER_OK);
  return cache;
}

pannier_stats StatsOf(pannier_cache* cache) {
  pannier_stats stats = {.struct_size = sizeof stats};
  CHECK(pannier_get_stats(cache, &stats) == PANNIER_OK);
  return stats;
}

int ErrorMentions(const char* text) { return strstr(pannier_last_error(), text) != NULL; }

pannier_bytes Text(const char* text) { return (pannier_bytes){text, strlen(text)}; }

int Equals(const void* data, size_t size, const char* text) {
  return data != NULL && size == strlen(text) && memcmp(data, text, size) == 0;
}

int IsZeroed(const pannier_value* value) {
  return value->data == NULL && value->size == 0 && value->opaque[0] == NULL &&
         value->opaque[1] == NULL;
}

int Yields(pannier_value* value, const char* text) {
  const int equal = Equals(value->data, value->size, text);
  pannier_release(value);
  return equal;
}

pannier_status Put(pannier_cache* cache, const char* key, const char* value,
                   const pannier_put_options* options) {
  return pannier_put(cache, key, strlen(key), value, strlen(value), options);
}

int Has(pannier_cache* cache, const char* key) {
  return pannier_contains(cache, key, strlen(key)) == PANNIER_OK;
}

int Serves(pannier_cache* cache, const char* key, const char* text) {
  pannier_value value;
  return pannier_get(cache, key, strlen(key), &value) == PANNIER_OK && Yields(&value, text);
}

pannier_claim* Claim(pannier_cache* cache, const char* key, pannier_status turn) {
  pannier_value value;
  pannier_claim* claim = NULL;
  CHECK(pannier_get_or_claim(cache, key, strlen(key), 0, &value, &claim) == turn);
  CHECK(IsZeroed(&value) && claim != NULL);
  return claim;
}

static void CountDeletion(void* pointer, void* context) {
  CHECK(pointer == context);
  Increment(context);
}

pannier_object CountedObject(int* deletions) {
  return (pannier_object){deletions, 1000, CountDeletion, deletions};
}

void Increment(void* count) { ++*(int*)count; }

void WriteFile(const char* path, const char* text) {
  FILE* file = fopen(path, "w");
  CHECK(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}
