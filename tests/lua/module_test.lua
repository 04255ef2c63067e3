-- What the shared cases leave out: Lua's own types, errors and collector. It writes files in the
-- current folder.

local pannier = require "pannier"

local tests = {}

local function raises(words, call, ...)
  local returned, message = pcall(call, ...)
  assert(not returned and message:find(words, 1, true), ("no error with '%s'"):format(words))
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

function tests.wrong_argument_raises_and_changes_nothing(cache)
  assert(cache:set("key", "value"))
  raises("the settings must be a string", pannier.new)
  raises("no setting's name", pannier.new, { ["budget=1MiB policy"] = "lru" })
  raises("budget must be a string", pannier.new, { budget = {} })
  raises("NUL", pannier.new, "budget=1MiB\0 policy=lru")
  for _, method in ipairs { "get", "set", "has", "delete", "erase_tag", "erase_prefix", "save" } do
    raises("must be a string, not nil", cache[method], cache)
    raises("must be a string, not table", cache[method], cache, { 1 })
  end
  raises("colon", cache.get, "key")
  raises("colon", cache.close)
  raises("the value must be a string", cache.set, cache, "key", 7)
  raises("the options must be a table", cache.set, cache, "key", "", 60)
  raises("no option 'tll'", cache.set, cache, "key", "", { tll = 60 })
  raises("ttl must be a number", cache.set, cache, "key", "", { ttl = "1m" })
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
  assert(cache:prometheus("pages"):find('pannier_hits_total{cache="pages"} 1\n', 1, true))
  assert(cache:delete("key") and cache:stats().pinned_bytes == 0)
end

function tests.content_type_decides_on_compression()
  local cache, page = assert(pannier.new "budget=1MiB compression=lz4"), ("x"):rep(10000)
  assert(cache:set("a", page, { content_type = "text/html" }) and cache:stats().value_bytes < 100)
  assert(cache:set("a", page, { content_type = "image/png" }) and cache:stats().value_bytes > 100)
end

function tests.snapshot_brings_back_what_a_prefix_erased(cache)
  assert(cache:set("/a/1", "1") and cache:set("/a/2", "2") and cache:set("/b", "3"))
  assert(cache:save("cache.snapshot") == 3 and cache:erase_prefix("/a/") == 2)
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
    assert(cache:erase_tag("tag " .. i) and not cache:has("key"))
  end
  collectgarbage("setpause", pause)
  collectgarbage()
  assert(nested == 100 and cache:clear() and cache:stats().pinned_bytes == 0)
end

function tests.module_may_be_loaded_again(cache)
  package.loaded["pannier"], package.loaded["pannier.abi"] = nil, nil
  package.loaded["pannier.arguments"] = nil
  local other = assert(require("pannier").new "budget=1MiB")
  assert(other:set("key", "1", { tags = { "a" } }) and cache:set("key", "2", { tags = { "a" } }))
  assert(other:get("key") == "1" and cache:get("key") == "2")
end

local count = 0
for name, test in pairs(tests) do
  local passed, failure = pcall(test, assert(pannier.new "budget=1MiB clock=manual"))
  if not passed then error(name .. ": " .. failure) end
  count = count + 1
end
print(count .. " tests of the module passed")
