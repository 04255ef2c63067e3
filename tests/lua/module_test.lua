-- What the shared cases leave out: Lua's own types, errors and collector. It writes files in the
-- current folder.

local ffi = require "ffi"
local pannier = require "pannier"
local support = require "support"

local tests, raises = {}, support.raises

ffi.cdef [[
int getrlimit(int, uint64_t[2]);
int setrlimit(int, const uint64_t[2]);
]]

-- The results of `call`, made while the process can map no more memory.
local function without_memory(call, ...)
  local RLIMIT_AS, limits = 9, ffi.new("uint64_t[2]")
  assert(ffi.C.getrlimit(RLIMIT_AS, limits) == 0)
  assert(ffi.C.setrlimit(RLIMIT_AS, ffi.new("uint64_t[2]", 0, limits[1])) == 0)
  local first, second, third = call(...)
  assert(ffi.C.setrlimit(RLIMIT_AS, limits) == 0)
  return first, second, third
end

local function on_collection(finaliser)
  getmetatable(newproxy(true)).__gc = finaliser
end

function tests.library_is_the_modules_own_copy()
  local folder = package.searchpath("pannier", package.path):gsub("%.lua$", "")
  assert(assert(io.open("/proc/self/maps")):read("*a"):find(folder .. "/libpannier.so", 1, true))
  assert(pannier.version:find("^%d+%.%d+%.%d+$"))
end

function tests.settings_may_be_a_string_or_values_of_any_plain_type()
  assert(pannier.new("budget=2MiB policy=lru"):stats().budget == 2 * 2 ^ 20)
  local path = 'a "quoted" name.trace'
  local cache = assert(pannier.new {
    budget = 2 ^ 21, seed = 2 ^ 53, trace = path, ["trace.sample"] = 0.5, ["trace.keys"] = true,
  })
  assert(cache:stats().budget == 2 ^ 21)
  cache:close()
  assert(os.remove(path))
end

function tests.size_that_is_computed_is_rounded_down()
  local cache = assert(pannier.new { budget = 2 ^ 30 * 0.1, max_value_size = 10 / 3 })
  assert(cache:stats().budget == 107374182)
  assert(cache:set("key", "abc") and select(3, cache:set("key", "abcd")) == "value_too_large")
end

function tests.wrong_argument_raises_and_changes_nothing(cache)
  assert(cache:set("key", "value"))
  raises("the settings must be a string", pannier.new)
  raises("no setting's name", pannier.new, { ["budget=1MiB policy"] = "lru" })
  raises("budget must be a string", pannier.new, { budget = {} })
  raises("NUL", pannier.new, "budget=1MiB\0 policy=lru")
  for _, method in ipairs {
    "get", "get_or_load", "set", "has", "delete", "delete_tag", "delete_prefix", "save",
  } do
    raises("must be a string, not nil", cache[method], cache)
    raises("must be a string, not table", cache[method], cache, { 1 })
  end
  raises("colon", cache.get, "key")
  raises("colon", cache.close)
  raises("the value cannot be stored", cache.set, cache, "key", print)
  raises("the options must be a table", cache.set, cache, "key", "", 60)
  raises("no option 'tll'", cache.set, cache, "key", "", { tll = 60 })
  raises("ttl must be a number", cache.set, cache, "key", "", { ttl = true })
  raises("such as '10m'", cache.set, cache, "key", "", { ttl = "soon" })
  raises("NaN", cache.set, cache, "key", "", { ttl = 0 / 0 })
  raises("list of tags", cache.set, cache, "key", "", { tags = { red = true } })
  raises("NUL", cache.save, cache, "a\0b")
  raises("cannot go back", cache.advance_clock, cache, -1)
  assert(cache:get("key") == "value")
end

function tests.lifetime_is_rounded_down_to_a_millisecond(cache)
  assert(cache:set("a", "", { ttl = 1.001 }) and cache:set("b", "", { ttl = 1.0009 }))
  assert(cache:set("c", "", { ttl = 1e300 }))
  assert(cache:advance_clock(1) and cache:has("a") and not cache:has("b"))
  assert(cache:advance_clock(1e9) and cache:maintain() and cache:stats().entries == 1)
  for _, ttl in ipairs { 0.0009, -1, -math.huge } do
    assert(select(3, cache:set("c", "", { ttl = ttl })) == "expired" and not cache:has("c"))
  end
end

function tests.statistics_are_plain_numbers_that_add_up(cache)
  assert(cache:set("key", "value") and cache:get("key"))
  local stats = cache:stats()
  assert(stats.hit_bytes == 5 and stats.key_bytes == 3 and stats.value_bytes == 5)
  assert(stats.pinned_bytes == 0 and stats.bytes == 8 + stats.overhead_bytes)
  assert(cache:delete("key") and cache:stats().pinned_bytes == 0)
end

function tests.caches_share_one_page_of_metrics(cache)
  assert(cache:set("key", "value") and cache:get("key"))
  local page = assert(pannier.prometheus { pages = cache, idle = pannier.new "budget=1MiB" })
  local samples = 'pannier_hits_total{cache="idle"} 0\npannier_hits_total{cache="pages"} 1\n'
  assert(page:find(samples, 1, true))
  raises('"pages" is no cache', pannier.prometheus, { pages = {} })
  raises("name must be a string", pannier.prometheus, { cache })
end

function tests.time_is_seconds_or_text_in_settings_and_options_alike()
  for _, minute in ipairs { 60, "1m" } do
    local cache = assert(pannier.new { budget = "1MiB", clock = "manual", ttl = minute })
    assert(cache:set("a", "") and cache:advance_clock "59s")
    assert(cache:set("b", "", { ttl = minute }))
    assert(cache:has("a") and cache:advance_clock(1) and not cache:has("a") and cache:has("b"))
    assert(cache:advance_clock(minute) and not cache:has("b"))
  end
  assert(pannier.new { budget = "1MiB", ttl = math.huge, idle = 0 })
  assert(select(3, pannier.new { budget = "1MiB", ttl = -1 }) == "bad_settings")
end

function tests.content_type_decides_on_compression()
  local cache, page = assert(pannier.new "budget=1MiB compression=lz4"), ("x"):rep(10000)
  assert(cache:set("a", page, { content_type = "text/html" }) and cache:stats().value_bytes < 100)
  assert(cache:set("a", page, { content_type = "image/png" }) and cache:stats().value_bytes > 100)
end

function tests.lack_of_memory_is_a_failure_and_not_a_miss()
  -- Larger than the 64 MiB that glibc maps ahead for an arena, as a trace's thread leaves behind.
  local cache, size = assert(pannier.new "budget=8MiB compression=lz4"), 65 * 2 ^ 20
  assert(cache:set("key", ("x"):rep(size)))
  local value, message, code = without_memory(cache.get, cache, "key")
  assert(value == nil and message:find("memory") and code == "out_of_memory")
  assert(#cache:get("key") == size and select("#", cache:get("other")) == 1)
end

function tests.released_names_are_all_there(cache)
  assert(pannier.new and pannier.prometheus and pannier.version)
  for name in ([[
    advance_clock clear close delete delete_prefix delete_tag get get_or_load has load maintain
    save set stats delete_many get_into get_ttl get_with_token increment set_many touch
    get_through sync
  ]]):gmatch("%S+") do
    assert(type(cache[name]) == "function", name)
  end
  for name in ([[
    hits misses hit_bytes cost_saved puts refusals evictions expirations loads load_failures
    trace_events trace_dropped entries budget bytes key_bytes value_bytes pinned_bytes
    overhead_bytes
  ]]):gmatch("%S+") do
    assert(cache:stats()[name], name)
  end
  local options = { ttl = 1, cost = 1, tags = {}, content_type = "text/html" }
  assert(cache:set("key", "value", options))
  options.lock_age = 1
  assert(cache:get_or_load("key", error, options))
end

function tests.snapshot_brings_back_what_a_prefix_erased(cache)
  assert(cache:set("/a/1", "1") and cache:set("/a/2", "2") and cache:set("/b", "3"))
  assert(cache:save("cache.snapshot") == 3 and cache:delete_prefix("/a/") == 2)
  assert(cache:load("cache.snapshot") == 2 and cache:get("/a/2") == "2")
  assert(os.remove("cache.snapshot"))
  local loaded, message, code = cache:load("cache.snapshot")
  assert(loaded == nil and message:find("cache.snapshot", 1, true) and code == "system_error")
end

function tests.collector_closes_a_cache_that_a_finaliser_still_reaches()
  local outcome
  local function abandon()
    local cache
    on_collection(function() outcome = { pcall(cache.get, cache, "key") } end)
    cache = assert(pannier.new "budget=1MiB")
  end
  collectgarbage("stop")
  abandon()
  collectgarbage("restart")
  collectgarbage()
  assert(outcome[2] == "pannier: the cache is closed")
end

function tests.calls_are_safe_beside_a_busy_collector_and_its_finalisers(cache)
  local pause, nested = collectgarbage("setpause", 0), 0
  local function interfere()
    if cache:set("other", "x", { tags = { "other" } }) and cache:get("other") == "x" then
      nested = nested + 1
    end
  end
  for i = 1, 5000 do
    if i % 50 == 0 then on_collection(interfere) end
    assert(cache:set("key", "value " .. i, { tags = { "tag " .. i, "also " .. i } }))
    assert(cache:get("key") == "value " .. i)
    assert(cache:delete_tag("tag " .. i) and not cache:has("key"))
  end
  collectgarbage("setpause", pause)
  collectgarbage()
  assert(nested == 100 and cache:clear() and cache:stats().pinned_bytes == 0)
end

function tests.module_may_be_loaded_again(cache)
  for name in pairs(package.loaded) do
    if name:find("^pannier") then package.loaded[name] = nil end
  end
  local other = assert(require("pannier").new "budget=1MiB")
  assert(other:set("key", "1", { tags = { "a" } }) and cache:set("key", "2", { tags = { "a" } }))
  assert(other:get("key") == "1" and cache:get("key") == "2")
end

support.run(tests, "the module")
