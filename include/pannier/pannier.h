/* Pannier's C ABI (C99). docs/guide.md shows each feature in use.
 *
 * Conventions
 * - Any number of threads may call one cache at once, except that no call may overlap its close.
 *   Values, reservations and claims may move between threads, and may outlive their cache.
 * - Keys and values are bytes with a size. They may be empty, and then the pointer may be NULL.
 * - Calls return a status. PANNIER_OK, PANNIER_MISS, PANNIER_LOAD and PANNIER_WAIT are answers. Any
 *   other is a failure, which pannier_last_error explains. Later releases may add failures.
 * - Later releases may add to any enum. Its last member is never used, and keeps it at 32 bits.
 * - Unless a call says otherwise, it zeroes its results where it has none to give. A pointer for a
 *   count may be NULL.
 * - A struct that may grow starts with `struct_size`: set it to the struct's sizeof. A zero field
 *   in an options struct means the default, and so does a NULL pointer to one.
 * - The library keeps no pointer that it is given, but for objects and the contexts of hooks.
 * - Callbacks run with no lock held, and may call the cache. They must return normally, and what
 *   they are given is valid only until then.
 * - Every call fits in a stack of 16 KiB, beside what its callbacks take.
 */
#ifndef PANNIER_PANNIER_H_
#define PANNIER_PANNIER_H_

#include <stddef.h>
#include <stdint.h>

#include "pannier/export.h"
#include "pannier/version.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PANNIER_MAX_KEY_SIZE 65535
#define PANNIER_MAX_VALUE_SIZE ((UINT64_C(1) << 40) - 1)
#define PANNIER_MAX_TAGS 1024
#define PANNIER_MAX_TAG_SIZE 1024

/* A lifetime or a wait without end. A `wait_ms` of 0 does not wait at all. */
#define PANNIER_FOREVER UINT64_MAX

typedef enum {
  PANNIER_OK = 0,
  PANNIER_MISS = 1,              /* The key has no value. */
  PANNIER_KEY_TOO_LARGE = 2,     /* The key is longer than PANNIER_MAX_KEY_SIZE. */
  PANNIER_VALUE_TOO_LARGE = 3,   /* Over max_value_size, or too large even for an empty cache. */
  PANNIER_BAD_COST = 4,          /* The cost is negative, infinite or not a number. */
  PANNIER_NOT_ADMITTED = 5,      /* The policy's own rules keep the entry out. */
  PANNIER_PINNED = 6,            /* Pinned values hold the room that is needed. */
  PANNIER_OUT_OF_MEMORY = 7,     /* The system's allocator failed. */
  PANNIER_BAD_SETTINGS = 8,      /* An unknown name, a bad value, or a call that they rule out. */
  PANNIER_BAD_ARGUMENT = 9,      /* A NULL pointer, a wrong struct_size, a call out of turn. */
  PANNIER_SYSTEM_ERROR = 10,     /* The operating system refused something; errno is set. */
  PANNIER_BAD_TAGS = 11,         /* There are too many tags, or one is too long. */
  PANNIER_EXPIRED = 12,          /* The lifetime is already over. */
  PANNIER_CONFLICT = 13,         /* A put's condition did not hold, or a write won over a load. */
  PANNIER_TIMED_OUT = 14,        /* The wait for a load or for a sync reached its limit. */
  PANNIER_LOAD_FAILED = 15,      /* The loader reported a failure. */
  PANNIER_LOAD_CANCELLED = 16,   /* The loader gave up without an outcome. */
  PANNIER_DEADLOCK = 17,         /* A loader asked for its own key, or loaders wait in a circle. */
  PANNIER_BAD_FILE = 18,         /* A file is damaged, of another kind, or from a later release. */
  PANNIER_LOAD = 19,             /* It is this claim's turn to load the value. */
  PANNIER_WAIT = 20,             /* Another caller is loading the value, or a server is asked. */
  PANNIER_BUFFER_TOO_SMALL = 21, /* The value is larger than the caller's buffer. */
  PANNIER_NOT_A_NUMBER = 22,     /* The key's value is no counter. It stays. */
  PANNIER_OVERFLOW = 23,         /* The counter would not fit in 64 bits. It stays. */
  PANNIER_UNAVAILABLE = 24,      /* The fleet's server is late or full. A write may yet happen. */
  PANNIER_NOT_FLEET_WIDE = 25,   /* The call would affect only this cache, so nothing was done. */
  PANNIER_STATUS_MAX_ENUM = INT32_MAX
} pannier_status;

typedef struct pannier_cache pannier_cache;

typedef struct {
  const void* data;
  size_t size;
} pannier_bytes;

/* A pinned value. `data` has no particular alignment, and stays valid and unchanged until
 * pannier_release, whatever happens to the key or the cache. It is NULL only where there is none.
 */
typedef struct {
  const void* data;
  size_t size;
  void* opaque[2];
} pannier_value;

#define PANNIER_PUT_ZERO_COST 1u   /* A `cost` of 0 means 0, and not the default. */
#define PANNIER_PUT_IF_ABSENT 2u   /* Put only if the key has no value. */
#define PANNIER_PUT_COMPRESS 4u    /* Under compression=lz4, the value is likely to compress, */
#define PANNIER_PUT_NO_COMPRESS 8u /* or is not to be compressed. */
#define PANNIER_PUT_ZERO_TTL 16u   /* A `ttl_ms` of 0 is over already, and not the default. */
#define PANNIER_PUT_IF_PRESENT 32u /* Put only if the key has a value. */
#define PANNIER_PUT_IF_TOKEN 64u   /* An `if_token` of 0 is a miss's, and not the default. */
#define PANNIER_PUT_KEEP_TTL 128u  /* If the key has a value, expire when that would have. */
#define PANNIER_PUT_KEEP_TAGS 256u /* If the key has a value, have its tags as well as `tags`. */

typedef struct {
  uint32_t struct_size;
  uint32_t flags;  /* PANNIER_PUT_* */
  double cost;     /* What a miss on this key costs, in any unit. The default is 1. */
  uint64_t ttl_ms; /* The entry's lifetime, or PANNIER_FOREVER. The default is the ttl setting. */
  const pannier_bytes* tags; /* Names under which pannier_erase_tag finds the entry. */
  size_t tag_count;
  const pannier_bytes* if_value; /* Put only if the key has exactly this value, or object. */
  const char* content_type;      /* Such as "text/html": a hint for compression. */
  uint64_t if_token; /* Put only if pannier_get_with_token gave this for the key's value. */
} pannier_put_options;

/* ---- The core ---- */

/* Opens a cache from `name=value` pairs split by white space, such as "budget=64MiB policy=lru".
 * The caller closes it. */
PANNIER_EXPORT pannier_status pannier_open(const char* settings, pannier_cache** cache);

/* Frees the cache, or does nothing for NULL. Values that are still pinned stay valid. */
PANNIER_EXPORT void pannier_close(pannier_cache* cache);

/* Stores a copy of the value, evicting others to make room. Whether it is accepted or refused, the
 * key's old value is gone; only PANNIER_CONFLICT, PANNIER_BAD_ARGUMENT and a fleet's two failures
 * leave it. */
PANNIER_EXPORT pannier_status pannier_put(pannier_cache* cache, const void* key, size_t key_size,
                                          const void* value, size_t value_size,
                                          const pannier_put_options* options);

/* Pins the key's value, which the caller releases. A compressed one is copied out, which may fail
 * with PANNIER_OUT_OF_MEMORY. */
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

/* This thread's last failure, in at most 1,023 bytes of words, or "". The text lives until the
 * thread's next failure. */
PANNIER_EXPORT const char* pannier_last_error(void);

/* A status in words, and the library's version, such as "1.2.3". Each text lives as long as the
 * library is loaded. */
PANNIER_EXPORT const char* pannier_describe(pannier_status status);
PANNIER_EXPORT const char* pannier_version(void);

/* The settings that the cache was opened with, but for a fleet's password. The text lives until the
 * cache is closed. */
PANNIER_EXPORT const char* pannier_settings(const pannier_cache* cache);

/* ---- More ways to read ---- */

/* A get for each key, with their waits for memory overlapped. PANNIER_MISS if any of them missed,
 * unless one of them failed. Whatever the status, the caller releases each value. */
PANNIER_EXPORT pannier_status pannier_get_many(pannier_cache* cache, const pannier_bytes* keys,
                                               size_t count, pannier_value* values);

typedef enum {
  PANNIER_COMPRESSION_NONE = 0,
  PANNIER_COMPRESSION_LZ4 = 1, /* One LZ4 block, with no frame. */
  PANNIER_COMPRESSION_MAX_ENUM = INT32_MAX
} pannier_compression;

/* As pannier_get, but a compressed value stays so. */
PANNIER_EXPORT pannier_status pannier_get_stored(pannier_cache* cache, const void* key,
                                                 size_t key_size, pannier_value* value,
                                                 pannier_compression* compression,
                                                 uint64_t* original_size);

/* As pannier_get, but it copies the value into `buffer`, and allocates nothing. *size is the
 * value's, also with PANNIER_BUFFER_TOO_SMALL, where nothing is copied. */
PANNIER_EXPORT pannier_status pannier_get_into(pannier_cache* cache, const void* key,
                                               size_t key_size, void* buffer, size_t capacity,
                                               size_t* size);

/* As pannier_get, with a token for a compare-and-swap. A put with that `if_token` and the flag
 * PANNIER_PUT_IF_TOKEN happens only if no other has come between. A miss's token is 0. The first
 * such call for a value may copy it within the cache, and so fail as a put may; the value stays. */
PANNIER_EXPORT pannier_status pannier_get_with_token(pannier_cache* cache, const void* key,
                                                     size_t key_size, pannier_value* value,
                                                     uint64_t* token);

/* What is left of the entry's lifetime or idle time: at least 1, or PANNIER_FOREVER. Neither the
 * policy nor the counters see the call. */
PANNIER_EXPORT pannier_status pannier_get_ttl(pannier_cache* cache, const void* key,
                                              size_t key_size, uint64_t* ttl_ms);

/* Makes a further pin on the same bytes, which the caller releases too. */
PANNIER_EXPORT pannier_status pannier_share(const pannier_value* value, pannier_value* shared);

typedef struct {
  uint32_t struct_size;
  uint32_t reserved;
  pannier_bytes key;
  pannier_bytes value;
  double cost;
  uint64_t ttl_ms; /* What remains of its lifetime, at least 1; or PANNIER_FOREVER. */
} pannier_entry;

typedef int (*pannier_entry_callback)(void* context, const pannier_entry* entry);

/* Visits, in no order, once each, the entries that are there throughout the call, and perhaps
 * others. It stops where `visit` returns 0. Neither the policy nor the counters see it. */
PANNIER_EXPORT pannier_status pannier_for_each(pannier_cache* cache, pannier_entry_callback visit,
                                               void* context);

/* ---- More ways to write ---- */

/* A put for each key and value, all with the same options. Returns the first refusal, if any; the
 * other puts happen all the same. `statuses` has room for each one's, or is NULL. */
PANNIER_EXPORT pannier_status pannier_put_many(pannier_cache* cache, const pannier_bytes* keys,
                                               const pannier_bytes* values, size_t count,
                                               const pannier_put_options* options,
                                               pannier_status* statuses);

/* An erase for each key. It counts those that were there. */
PANNIER_EXPORT pannier_status pannier_erase_many(pannier_cache* cache, const pannier_bytes* keys,
                                                 size_t count, size_t* erased);

/* Gives the key's value a new lifetime from now, or PANNIER_FOREVER, and starts its idle time
 * again. A `ttl_ms` of 0 ends it. A value that had no lifetime is copied within the cache to gain
 * one, which may be refused as a put may. */
PANNIER_EXPORT pannier_status pannier_touch(pannier_cache* cache, const void* key, size_t key_size,
                                            uint64_t ttl_ms);

/* Adds to a counter atomically. A counter is a value in decimal digits, which may stand behind
 * `prefix`. It keeps its cost, lifetime and tags, and gains any in `options`. A missing one starts
 * at 0, with the options and the prefix. `prefix` and `sum` may be NULL. It counts as a get and a
 * put. */
PANNIER_EXPORT pannier_status pannier_increment(pannier_cache* cache, const void* key,
                                                size_t key_size, int64_t delta,
                                                const pannier_put_options* options,
                                                const char* prefix, int64_t* sum);

/* A live object to cache as it is. A get returns `pointer` as the value's data, with a size of 0.
 */
typedef struct {
  void* pointer; /* Not NULL. */
  uint64_t size; /* What it is charged to the budget. */
  /* Called once, when the cache has refused or dropped the object and no value pins it; or NULL. */
  void (*deleter)(void* pointer, void* context);
  void* context;
} pannier_object;

/* As pannier_put. The cache owns the object from now on, unless the status is PANNIER_BAD_ARGUMENT.
 */
PANNIER_EXPORT pannier_status pannier_put_object(pannier_cache* cache, const void* key,
                                                 size_t key_size, const pannier_object* object,
                                                 const pannier_put_options* options);

typedef struct pannier_reservation pannier_reservation;

/* Makes room for a value of `size` bytes, which the caller builds at *data and then commits or
 * abandons. The key keeps its old value meanwhile. A refusal is that of a put. */
PANNIER_EXPORT pannier_status pannier_reserve(pannier_cache* cache, const void* key,
                                              size_t key_size, size_t size,
                                              const pannier_put_options* options, void** data,
                                              pannier_reservation** reservation);

/* Each of these frees the reservation. A commit after the cache has closed is PANNIER_CONFLICT.
 * Abandoning NULL does nothing. */
PANNIER_EXPORT pannier_status pannier_commit(pannier_reservation* reservation);
PANNIER_EXPORT void pannier_abandon(pannier_reservation* reservation);

/* Erases the entries with this tag, in a time that does not depend on their number. */
PANNIER_EXPORT pannier_status pannier_erase_tag(pannier_cache* cache, const void* tag,
                                                size_t tag_size);

/* These look at every key. The second erases the entries for which `predicate` is not 0. Other
 * processes cannot run that, so in a fleet it is PANNIER_NOT_FLEET_WIDE. */
PANNIER_EXPORT pannier_status pannier_erase_prefix(pannier_cache* cache, const void* prefix,
                                                   size_t prefix_size, size_t* erased);
PANNIER_EXPORT pannier_status pannier_erase_if(pannier_cache* cache,
                                               pannier_entry_callback predicate, void* context,
                                               size_t* erased);

/* ---- Loading: of all who ask for a missing key, one loads it and the others wait ---- */

/* One caller's part in a load. One thread at a time may use it. */
typedef struct pannier_claim pannier_claim;

/* Completes or fails the claim, which it must not free or keep. */
typedef void (*pannier_loader)(void* context, const void* key, size_t key_size,
                               pannier_claim* claim);

/* Pins the key's value, from `loader` if it is missing. The caller releases it. PANNIER_MISS means
 * that the loader found none. `wait_ms` limits the wait for another caller's load. */
PANNIER_EXPORT pannier_status pannier_get_or_load(pannier_cache* cache, const void* key,
                                                  size_t key_size, pannier_loader loader,
                                                  void* context, uint64_t wait_ms,
                                                  pannier_value* value);

/* This thread will itself run the load before it does anything else, so a wait that closes a circle
 * is PANNIER_DEADLOCK: for the same key, or for one whose loader waits for this one. */
#define PANNIER_CLAIM_ON_THIS_THREAD 1u

/* The first step of pannier_get_or_load, which does not block. With PANNIER_OK there is a value and
 * no claim. With PANNIER_LOAD or PANNIER_WAIT there is a claim, which the caller frees, and there
 * may also be a stale value to serve meanwhile. The caller releases any value. */
PANNIER_EXPORT pannier_status pannier_get_or_claim(pannier_cache* cache, const void* key,
                                                   size_t key_size, uint32_t flags,
                                                   pannier_value* value, pannier_claim** claim);

/* After PANNIER_LOAD, one of these four ends the load for all who wait.
 *
 * The first two return what a put would; the waiters get the value even if it was not stored. The
 * default cost is the milliseconds since the claim, and conditions are ignored. The third says that
 * the key has no value. With the fourth, waiters get PANNIER_LOAD_FAILED with `message`, or under
 * stale_if_error the stale value. A failure is this claim's alone while another loader is running,
 * unless the first loader has failed before it. */
PANNIER_EXPORT pannier_status pannier_claim_complete(pannier_claim* claim, const void* value,
                                                     size_t value_size,
                                                     const pannier_put_options* options);
PANNIER_EXPORT pannier_status pannier_claim_complete_object(pannier_claim* claim,
                                                            const pannier_object* object,
                                                            const pannier_put_options* options);
PANNIER_EXPORT pannier_status pannier_claim_complete_missing(pannier_claim* claim);
PANNIER_EXPORT pannier_status pannier_claim_fail(pannier_claim* claim, const char* message);

/* The outcome of the claim's load, its own or another's, as pannier_get_or_load gives it. It waits
 * up to `wait_ms`, and may be called again after PANNIER_TIMED_OUT. PANNIER_LOAD means that the
 * turn is this claim's: it has not ended its load, the other's was invalidated or is older than its
 * lock age, or the fleet has no value. */
PANNIER_EXPORT pannier_status pannier_claim_wait(pannier_claim* claim, uint64_t wait_ms,
                                                 pannier_value* value);

/* After PANNIER_WAIT: calls `ready` once, on whichever thread ends the load, or at once if it has
 * ended; even if the claim has been freed by then. Then pannier_claim_wait with a limit of 0 gives
 * the outcome, or PANNIER_TIMED_OUT if there is a further load to wait for. */
PANNIER_EXPORT pannier_status pannier_claim_when_ready(pannier_claim* claim,
                                                       void (*ready)(void* context), void* context);

/* Once a loader has run for its lock age, the next caller to ask or to wait gets PANNIER_LOAD too,
 * and the first value to come serves all. This lowers the lock age of the loader that began last,
 * if one is running in this process. The next has the setting lock_age again. */
PANNIER_EXPORT pannier_status pannier_claim_limit_lock_age(pannier_claim* claim, uint64_t age_ms);

/* Says that the caller no longer waits for the load, which limits its lock age to five seconds
 * unless lock_age is set. The claim stays as it was, so a loader may still complete it. Gives the
 * stale value under stale_if_timeout, which the caller releases, or else PANNIER_TIMED_OUT. */
PANNIER_EXPORT pannier_status pannier_claim_give_up(pannier_claim* claim, pannier_value* value);

/* Cancels the claim's own load if that has not ended. It does nothing for NULL. */
PANNIER_EXPORT void pannier_claim_free(pannier_claim* claim);

/* ---- Fleets: caches in many processes that agree. See docs/fleet.md ---- */

/* As pannier_get, but a local miss asks the second tier, and keeps what it finds. A server that
 * does not answer within fleet.timeout makes it a miss. */
PANNIER_EXPORT pannier_status pannier_get_through(pannier_cache* cache, const void* key,
                                                  size_t key_size, pannier_value* value);

/* Returns once this cache's writes are acknowledged, and all that were acknowledged before the call
 * are applied here; or with PANNIER_TIMED_OUT. */
PANNIER_EXPORT pannier_status pannier_sync(pannier_cache* cache, uint64_t wait_ms);

/* 1 if the cache's fleet has a server. Then these calls wait for it too, up to fleet.timeout:
 * pannier_get_with_token, pannier_increment, a put that has a condition or keeps something, and
 * pannier_touch of a key that this cache lacks. */
PANNIER_EXPORT int pannier_has_server(const pannier_cache* cache);

/* The result of such a call, for callers that must not block. One thread at a time may use it, and
 * it may outlive its cache. Without a server it is ready at once. */
typedef struct pannier_future pannier_future;

/* Each starts the call of the same name. With PANNIER_OK there is a future, which the caller frees.
 */
PANNIER_EXPORT pannier_status pannier_get_through_async(pannier_cache* cache, const void* key,
                                                        size_t key_size, pannier_future** future);
PANNIER_EXPORT pannier_status pannier_get_with_token_async(pannier_cache* cache, const void* key,
                                                           size_t key_size,
                                                           pannier_future** future);
PANNIER_EXPORT pannier_status pannier_put_async(pannier_cache* cache, const void* key,
                                                size_t key_size, const void* value,
                                                size_t value_size,
                                                const pannier_put_options* options,
                                                pannier_future** future);
PANNIER_EXPORT pannier_status pannier_increment_async(pannier_cache* cache, const void* key,
                                                      size_t key_size, int64_t delta,
                                                      const pannier_put_options* options,
                                                      const char* prefix, pannier_future** future);
PANNIER_EXPORT pannier_status pannier_touch_async(pannier_cache* cache, const void* key,
                                                  size_t key_size, uint64_t ttl_ms,
                                                  pannier_future** future);
PANNIER_EXPORT pannier_status pannier_sync_async(pannier_cache* cache, uint64_t wait_ms,
                                                 pannier_future** future);

/* The call's own status, or PANNIER_WAIT if `wait_ms` passed first. It may be called again. *value
 * is a get's, which the caller releases, and *number a counter's sum or a value's token. Either
 * pointer may be NULL. */
PANNIER_EXPORT pannier_status pannier_future_wait(pannier_future* future, uint64_t wait_ms,
                                                  pannier_value* value, int64_t* number);

/* Calls `ready` once, on any thread, when the result is there, or at once if it is already; even if
 * the future has been freed by then. */
PANNIER_EXPORT pannier_status pannier_future_when_ready(pannier_future* future,
                                                        void (*ready)(void* context),
                                                        void* context);

/* Does not cancel the call. It does nothing for NULL. */
PANNIER_EXPORT void pannier_future_free(pannier_future* future);

/* ---- Watching a cache ---- */

#define PANNIER_FLEET_NONE 0u     /* The cache has no fleet. */
#define PANNIER_FLEET_LIVE 1u     /* It hears of the others' writes. */
#define PANNIER_FLEET_GRACE 2u    /* The server is silent, and local hits go on for a time. */
#define PANNIER_FLEET_DETACHED 3u /* That time, fleet.max_stale, is over. */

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
  uint64_t expirations;
  uint64_t loads;         /* Completed loads. */
  uint64_t load_failures; /* Failed and cancelled loads. */
  uint64_t trace_events;  /* Recorded in traces, */
  uint64_t trace_dropped; /* and left out of them. */

  /* The present. */
  uint64_t entries;
  uint64_t budget;
  uint64_t bytes; /* All that is charged to the budget: the sum of the four below. */
  uint64_t key_bytes;
  uint64_t value_bytes;    /* As stored: compressed, or as declared for objects. */
  uint64_t pinned_bytes;   /* Reservations, and entries that have left but are still pinned. */
  uint64_t overhead_bytes; /* Headers, index, history, rounding and excess fragmentation. */

  /* The fleet. docs/fleet.md explains each figure. */
  uint64_t fleet_state; /* One of PANNIER_FLEET_*. */
  uint64_t fleet_lag_ms;
  uint64_t fleet_queued;
  uint64_t fleet_hits;
  uint64_t fleet_misses;
  uint64_t fleet_sent;
  uint64_t fleet_received;
  uint64_t fleet_clears;
  uint64_t fleet_errors;
} pannier_stats;

/* Fills as much of *stats as its struct_size covers. Fields unknown to this release become 0.
 * Beside other calls, the figures are from slightly different moments. */
PANNIER_EXPORT pannier_status pannier_get_stats(pannier_cache* cache, pannier_stats* stats);

/* The statistics as text, with the policy's own figures too. A NUL follows the text, which the
 * caller releases. In Prometheus's format, each cache's series have its name as the label `cache`.
 */
PANNIER_EXPORT pannier_status pannier_stats_json(pannier_cache* cache, pannier_value* text);
PANNIER_EXPORT pannier_status pannier_stats_prometheus(pannier_cache* const* caches,
                                                       const char* const* names, size_t count,
                                                       pannier_value* text);

#define PANNIER_EVENT_HIT 1u
#define PANNIER_EVENT_MISS 2u
#define PANNIER_EVENT_PUT 4u
#define PANNIER_EVENT_REFUSAL 8u
#define PANNIER_EVENT_REMOVAL 16u

typedef enum {
  PANNIER_CAUSE_NONE = 0,
  PANNIER_CAUSE_EVICTED = 1,
  PANNIER_CAUSE_EXPIRED = 2,
  PANNIER_CAUSE_REPLACED = 3,
  PANNIER_CAUSE_ERASED = 4,
  PANNIER_CAUSE_MAX_ENUM = INT32_MAX
} pannier_cause;

/* For an object's deleter to call: why the object has left the cache. It is PANNIER_CAUSE_NONE for
 * one that was refused, and PANNIER_CAUSE_ERASED as the cache closes. */
PANNIER_EXPORT pannier_cause pannier_deletion_cause(void);

typedef struct {
  uint32_t struct_size;
  uint32_t kind; /* One of PANNIER_EVENT_*. */
  pannier_bytes key;
  uint64_t size; /* Of the value as it was put. With the cost, 0 for a miss. */
  double cost;
  pannier_cause cause;   /* For a removal. */
  pannier_status status; /* For a refusal. */
} pannier_event;

/* Is told what a cache does, by the thread whose call did it and before that call returns. Several
 * threads may be in it at once. Closing a cache makes no events. A thread of the cache's own tells
 * it what a fleet's server does. */
typedef struct {
  uint32_t struct_size;
  uint32_t kinds; /* A sum of PANNIER_EVENT_*; by default all five. The others cost nothing. */
  void (*call)(void* context, const pannier_event* event);
  void* context;
} pannier_hook;

PANNIER_EXPORT pannier_status pannier_open_with_hook(const char* settings, const pannier_hook* hook,
                                                     pannier_cache** cache);

/* Starts recording a trace, with settings such as "trace=run.trace trace.sample=1%" and no others.
 * It ends any trace in progress. Stopping writes out the rest, and reports whether all went well.
 */
PANNIER_EXPORT pannier_status pannier_start_trace(pannier_cache* cache, const char* settings);
PANNIER_EXPORT pannier_status pannier_stop_trace(pannier_cache* cache);

/* ---- Operating a cache ---- */

/* Frees every entry that has expired or been erased by tag. */
PANNIER_EXPORT pannier_status pannier_maintain(pannier_cache* cache);

/* Changes the budget while serving. Lowering it evicts, and gives memory back to the system; with
 * PANNIER_PINNED it went only as far as pins allow. */
PANNIER_EXPORT pannier_status pannier_set_budget(pannier_cache* cache, uint64_t budget);

/* These read a size and a time as the settings have them, such as "64MiB" and "10m". */
PANNIER_EXPORT pannier_status pannier_parse_size(const char* text, uint64_t* size);
PANNIER_EXPORT pannier_status pannier_parse_time(const char* text, uint64_t* ms);

/* Moves time on in a cache with clock=manual. */
PANNIER_EXPORT pannier_status pannier_advance_clock(pannier_cache* cache, uint64_t ms);

/* Writes the entries, but for objects, to a snapshot while serving. A file at `path` is replaced
 * whole or not at all. */
PANNIER_EXPORT pannier_status pannier_save(pannier_cache* cache, const char* path, size_t* saved);

/* Puts the most valuable entries of a snapshot that fit in the room left. Keys that have a value
 * keep it. A damaged file changes nothing. In a fleet it is PANNIER_NOT_FLEET_WIDE, since no erased
 * value may come back there. */
PANNIER_EXPORT pannier_status pannier_load(pannier_cache* cache, const char* path, size_t* loaded);

/* ---- Working sets, for policy=static ---- */

/* Replaces the working set with a snapshot's while serving. Members that stay keep their values. A
 * missing or damaged file leaves the present set. */
PANNIER_EXPORT pannier_status pannier_set_working_set(pannier_cache* cache, const char* path);

/* Loads the members that have no value, best first. A failed load ends the call. */
PANNIER_EXPORT pannier_status pannier_prefetch(pannier_cache* cache, pannier_loader loader,
                                               void* context, size_t* stored);

/* Chooses a working set from past references. One thread at a time may use it. */
typedef struct pannier_planner pannier_planner;

/* Charge each entry its key and `overhead`, as a cache does. An `overhead` above 0 implies it. */
#define PANNIER_PLAN_CHARGE_KEYS 1u

typedef struct {
  uint32_t struct_size;
  uint32_t flags; /* PANNIER_PLAN_* */
  uint64_t overhead;
  /* Sets *value to the bytes to pack for a key, valid until it is next called, or returns 0. */
  int (*contents)(void* context, const void* key, size_t key_size, pannier_bytes* value);
  void* context;
} pannier_plan_options;

/* What a plan holds. */
typedef struct {
  uint32_t struct_size;
  uint32_t reserved;
  uint64_t entries;
  uint64_t values;         /* Entries whose value is packed. */
  uint64_t references;     /* To the entries, out of those that were added. */
  uint64_t original_bytes; /* The values' sizes before compression. */
  uint64_t charged_bytes;  /* Never more than the budget. */
} pannier_plan_summary;

PANNIER_EXPORT pannier_status pannier_planner_new(pannier_planner** planner);
PANNIER_EXPORT void pannier_planner_free(pannier_planner* planner);

/* Counts `count` references to a key. */
PANNIER_EXPORT pannier_status pannier_planner_add(pannier_planner* planner, const void* key,
                                                  size_t key_size, uint64_t size, double cost,
                                                  uint64_t count);

/* Writes a snapshot of the keys that are worth most to a cache with these settings. It fills
 * *summary as pannier_get_stats does its struct, unless that is NULL. */
PANNIER_EXPORT pannier_status pannier_planner_write(pannier_planner* planner, const char* path,
                                                    const char* settings,
                                                    const pannier_plan_options* options,
                                                    pannier_plan_summary* summary);

#ifdef __cplusplus
}
#endif

#endif /* PANNIER_PANNIER_H_ */
