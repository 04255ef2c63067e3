/* What the C tests share. Keys and values are C strings here, without their NUL. */
#ifndef PANNIER_TESTS_CAPI_CHECK_H_
#define PANNIER_TESTS_CAPI_CHECK_H_

#include <pannier/pannier.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* Only the main thread may check. */
void Check(int holds, const char* condition, const char* file, int line);
#define CHECK(condition) Check((condition), #condition, __FILE__, __LINE__)

/* Each test gets a new cache of 1 MiB with a manual clock. Returns the program's exit status. */
typedef void (*Test)(pannier_cache* cache);
int RunTests(const Test* tests, size_t count);

pannier_cache* Open(const char* settings);
pannier_stats StatsOf(pannier_cache* cache);
int ErrorMentions(const char* text);

pannier_bytes Text(const char* text);
int Equals(const void* data, size_t size, const char* text);
int IsZeroed(const pannier_value* value);
/* Whether the value is `text`. It releases the value. */
int Yields(pannier_value* value, const char* text);

pannier_status Put(pannier_cache* cache, const char* key, const char* value,
                   const pannier_put_options* options);
int Has(pannier_cache* cache, const char* key);
/* Whether a get gives `text`. */
int Serves(pannier_cache* cache, const char* key, const char* text);

/* A claim on a key that has no value, which must come with the status `turn`. */
pannier_claim* Claim(pannier_cache* cache, const char* key, pannier_status turn);

/* An object of 1,000 bytes whose deleter adds one to *deletions, which is its pointer too. */
pannier_object CountedObject(int* deletions);

/* Adds one to the int at `count`. */
void Increment(void* count);

void WriteFile(const char* path, const char* text);

#endif /* PANNIER_TESTS_CAPI_CHECK_H_ */
