/* Pannier's C ABI (C99).
 *
 * Conventions
 * - Any number of threads may call one cache at once, except that no call may overlap its close.
 * - Keys and values are bytes with a size. They may be empty, and then the pointer may be NULL.
 * - Calls return a status. PANNIER_OK and PANNIER_MISS are answers; any other status is a failure,
 *   which pannier_last_error explains. Later releases may add statuses.
 * - A struct that may grow starts with `struct_size`: set it to the struct's sizeof. A zero field
 *   in an options struct means the default, and so does a NULL pointer to one.
 * - The library keeps no pointer that it is given.
 */
#ifndef PANNIER_PANNIER_H_
#define PANNIER_PANNIER_H_

#include <stddef.h>
#include <stdint.h>

#include "pannier/export.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PANNIER_MAX_KEY_SIZE 65535
#define PANNIER_MAX_VALUE_SIZE ((UINT64_C(1) << 40) - 1)

typedef enum {
  PANNIER_OK = 0,
  PANNIER_MISS = 1,            /* The key is not in the cache. */
  PANNIER_KEY_TOO_LARGE = 2,   /* The key is longer than PANNIER_MAX_KEY_SIZE. */
  PANNIER_VALUE_TOO_LARGE = 3, /* The entry would not fit even in an empty cache. */
  PANNIER_BAD_COST = 4,        /* The cost is negative, infinite or not a number. */
  PANNIER_NOT_ADMITTED = 5,    /* The policy's own rules keep the entry out. */
  PANNIER_PINNED = 6,          /* Pinned values hold the room that the entry needs. */
  PANNIER_OUT_OF_MEMORY = 7,   /* The system's allocator failed. */
  PANNIER_BAD_SETTINGS = 8,    /* An unknown name, a bad value, or too small a budget. */
  PANNIER_BAD_ARGUMENT = 9,    /* A NULL pointer, a wrong struct_size or an unknown flag. */
  PANNIER_SYSTEM_ERROR = 10    /* The operating system refused something. */
} pannier_status;

typedef struct pannier_cache pannier_cache;

/* A pinned value. `data` has no particular alignment, and stays valid and unchanged until
 * pannier_release, whatever happens to the key or the cache. */
typedef struct {
  const void* data;
  size_t size;
  void* opaque[2];
} pannier_value;

/* Takes a `cost` of 0 at its word, where it would otherwise mean the default. */
#define PANNIER_PUT_ZERO_COST 1u

typedef struct {
  uint32_t struct_size;
  uint32_t flags;  /* PANNIER_PUT_* */
  double cost;     /* What a miss on this key costs, in any unit. The default is 1. */
  uint64_t ttl_ms; /* Must be 0: entries stay until they are evicted or erased. */
} pannier_put_options;

typedef struct {
  uint32_t struct_size;
  uint32_t reserved;

  /* Totals since the cache was opened. */
  uint64_t hits;
  uint64_t misses;
  uint64_t hit_bytes; /* The sizes of the values that hits returned. */
  double cost_saved;  /* Their costs as the caller gave them, whatever the objective. */
  uint64_t puts;      /* Accepted puts. */
  uint64_t refusals;  /* Refused puts. */
  uint64_t evictions;

  /* The present. */
  uint64_t entries;
  uint64_t budget;
  uint64_t bytes; /* All that is charged to the budget: the sum of the four below. */
  uint64_t key_bytes;
  uint64_t value_bytes;
  uint64_t pinned_bytes;   /* Entries that have left the cache but are still pinned. */
  uint64_t overhead_bytes; /* Headers, index, policy history and allocator rounding. */
} pannier_stats;

/* Opens a cache from `name=value` pairs split by white space, such as "budget=64MiB policy=lru".
 * The caller closes it. On failure *cache is NULL. */
PANNIER_EXPORT pannier_status pannier_open(const char* settings, pannier_cache** cache);

/* Frees the cache, or does nothing for NULL. Values that are still pinned stay valid. */
PANNIER_EXPORT void pannier_close(pannier_cache* cache);

/* Stores a copy of the value, evicting others to make room. Whether it is accepted or refused, the
 * key's old value is gone; only PANNIER_BAD_ARGUMENT leaves the cache as it was. */
PANNIER_EXPORT pannier_status pannier_put(pannier_cache* cache, const void* key, size_t key_size,
                                          const void* value, size_t value_size,
                                          const pannier_put_options* options);

/* Pins the key's value, which the caller releases. With any other status *value is zeroed. */
PANNIER_EXPORT pannier_status pannier_get(pannier_cache* cache, const void* key, size_t key_size,
                                          pannier_value* value);

/* Releases a pin and zeroes *value: from any thread, and also after pannier_close. It does nothing
 * for NULL or for a zeroed value. */
PANNIER_EXPORT void pannier_release(pannier_value* value);

/* PANNIER_OK where a get would hit. Neither the policy nor the counters see the call. */
PANNIER_EXPORT pannier_status pannier_contains(pannier_cache* cache, const void* key,
                                               size_t key_size);

/* PANNIER_OK where the key was there, or else PANNIER_MISS. */
PANNIER_EXPORT pannier_status pannier_erase(pannier_cache* cache, const void* key, size_t key_size);

/* Erases every entry that was put before the call. */
PANNIER_EXPORT pannier_status pannier_clear(pannier_cache* cache);

/* Fills as much of *stats as its struct_size covers. Fields unknown to this release become 0. */
PANNIER_EXPORT pannier_status pannier_get_stats(pannier_cache* cache, pannier_stats* stats);

/* The settings in force, as pannier_open reads them. The text lives until the cache is closed. */
PANNIER_EXPORT const char* pannier_settings(const pannier_cache* cache);

/* This thread's last failure, in words, or "". The text lives until the thread's next failure. */
PANNIER_EXPORT const char* pannier_last_error(void);

/* The library's version, such as "1.2.3". The text lives as long as the library is loaded. */
PANNIER_EXPORT const char* pannier_version(void);

#ifdef __cplusplus
}
#endif

#endif /* PANNIER_PANNIER_H_ */
