-- The part of pannier.h that the module uses, and the copy of the library beside this file.

local ffi = require "ffi"

local abi = {}

-- The fields of pannier_stats, in order.
abi.STATS = {
  "hits", "misses", "hit_bytes", "cost_saved", "puts", "refusals", "evictions", "expirations",
  "loads", "load_failures", "trace_events", "trace_dropped", "entries", "budget", "bytes",
  "key_bytes", "value_bytes", "pinned_bytes", "overhead_bytes",
}
-- Those that follow, each behind "fleet_".
abi.FLEET_STATS = {
  "state", "lag_ms", "queued", "hits", "misses", "sent", "received", "clears", "errors",
}

-- The names of pannier_status, from 1.
abi.STATUSES = {
  "miss", "key_too_large", "value_too_large", "bad_cost", "not_admitted", "pinned",
  "out_of_memory", "bad_settings", "bad_argument", "system_error", "bad_tags", "expired",
  "conflict", "timed_out", "load_failed", "load_cancelled", "deadlock", "bad_file", "load", "wait",
  "buffer_too_small", "not_a_number", "overflow", "unavailable", "not_fleet_wide",
}

abi.STATUS = { ok = 0 }
for number, name in ipairs(abi.STATUSES) do abi.STATUS[name] = number end

abi.PUT_ZERO_COST = 1
abi.PUT_IF_ABSENT = 2
abi.PUT_ZERO_TTL = 16
abi.PUT_IF_PRESENT = 32
abi.PUT_IF_TOKEN = 64
abi.PUT_KEEP_TTL = 128
abi.PUT_KEEP_TAGS = 256
abi.FOREVER = 0xFFFFFFFFFFFFFFFFULL

-- The collector does not see pointers in C structs. Naming their targets here keeps them alive.
function abi.keep_alive() end

local stats_fields = {}
for i, name in ipairs(abi.STATS) do
  stats_fields[i] = (name == "cost_saved" and "double " or "uint64_t ") .. name .. ";"
end
for _, name in ipairs(abi.FLEET_STATS) do
  stats_fields[#stats_fields + 1] = "uint64_t fleet_" .. name .. ";"
end

local declarations = [[
typedef struct pannier_cache pannier_cache;
typedef struct pannier_claim pannier_claim;
typedef struct pannier_future pannier_future;
typedef struct { const char *data; size_t size; } pannier_bytes;
typedef struct { const char *data; size_t size; void *opaque[2]; } pannier_value;
typedef struct {
  uint32_t struct_size, reserved;
  ]] .. table.concat(stats_fields) .. [[
} pannier_stats;
typedef struct {
  uint32_t struct_size, flags;
  double cost;
  uint64_t ttl_ms;
  const pannier_bytes *tags;
  size_t tag_count;
  const pannier_bytes *if_value;
  const char *content_type;
  uint64_t if_token;
} pannier_put_options;

int pannier_open(const char *, pannier_cache **);
void pannier_close(pannier_cache *);
int pannier_put(pannier_cache *, const char *, size_t, const char *, size_t,
                const pannier_put_options *);
int pannier_get(pannier_cache *, const char *, size_t, pannier_value *);
int pannier_get_into(pannier_cache *, const char *, size_t, void *, size_t, size_t *);
int pannier_get_with_token(pannier_cache *, const char *, size_t, pannier_value *, uint64_t *);
int pannier_get_ttl(pannier_cache *, const char *, size_t, uint64_t *);
int pannier_touch(pannier_cache *, const char *, size_t, uint64_t);
int pannier_increment(pannier_cache *, const char *, size_t, int64_t, const pannier_put_options *,
                      const char *, int64_t *);
int pannier_put_many(pannier_cache *, const pannier_bytes *, const pannier_bytes *, size_t,
                     const pannier_put_options *, int *);
int pannier_erase_many(pannier_cache *, const pannier_bytes *, size_t, size_t *);
void pannier_release(pannier_value *);
int pannier_contains(pannier_cache *, const char *, size_t);
int pannier_erase(pannier_cache *, const char *, size_t);
int pannier_erase_tag(pannier_cache *, const char *, size_t);
int pannier_erase_prefix(pannier_cache *, const char *, size_t, size_t *);
int pannier_clear(pannier_cache *);
int pannier_get_or_claim(pannier_cache *, const char *, size_t, uint32_t, pannier_value *,
                         pannier_claim **);
int pannier_claim_complete(pannier_claim *, const char *, size_t, const pannier_put_options *);
int pannier_claim_complete_missing(pannier_claim *);
int pannier_claim_fail(pannier_claim *, const char *);
int pannier_claim_wait(pannier_claim *, uint64_t, pannier_value *);
int pannier_claim_limit_lock_age(pannier_claim *, uint64_t);
int pannier_claim_give_up(pannier_claim *, pannier_value *);
void pannier_claim_free(pannier_claim *);
int pannier_has_server(const pannier_cache *);
int pannier_get_through_async(pannier_cache *, const char *, size_t, pannier_future **);
int pannier_get_with_token_async(pannier_cache *, const char *, size_t, pannier_future **);
int pannier_put_async(pannier_cache *, const char *, size_t, const char *, size_t,
                      const pannier_put_options *, pannier_future **);
int pannier_increment_async(pannier_cache *, const char *, size_t, int64_t,
                            const pannier_put_options *, const char *, pannier_future **);
int pannier_touch_async(pannier_cache *, const char *, size_t, uint64_t, pannier_future **);
int pannier_sync_async(pannier_cache *, uint64_t, pannier_future **);
int pannier_future_wait(pannier_future *, uint64_t, pannier_value *, int64_t *);
void pannier_future_free(pannier_future *);
const char *pannier_settings(const pannier_cache *);
int pannier_stats_json(pannier_cache *, pannier_value *);
int pannier_get_stats(pannier_cache *, pannier_stats *);
int pannier_stats_prometheus(pannier_cache *const *, const char *const *, size_t, pannier_value *);
int pannier_save(pannier_cache *, const char *, size_t *);
int pannier_load(pannier_cache *, const char *, size_t *);
int pannier_maintain(pannier_cache *);
int pannier_advance_clock(pannier_cache *, uint64_t);
int pannier_parse_time(const char *, uint64_t *);
const char *pannier_describe(int);
const char *pannier_last_error(void);
const char *pannier_version(void);
]]

-- LuaJIT never frees a declaration, and has room for only so many.
if not pcall(ffi.typeof, "pannier_value") then ffi.cdef(declarations) end

abi.Value = ffi.typeof("pannier_value")
abi.Count = ffi.typeof("size_t[1]")
abi.Future = ffi.typeof("pannier_future *[1]")

-- The path has a slash, so no other copy on the system is taken in its place.
local path = debug.getinfo(1, "S").source:match("^@(.*/)") .. "libpannier.so"
abi.library = ffi.load(path)

return abi
