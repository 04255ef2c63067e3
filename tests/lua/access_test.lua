-- What the shared cases leave out of counters, tokens, buffers and batches: Lua's own types.

local ffi = require "ffi"
local support = require "support"

local tests, raises = {}, support.raises

function tests.sum_is_an_int64_only_while_a_number_would_round(cache)
  for _, sign in ipairs { 1, -1 } do
    assert(type(cache:increment("key", sign * (2 ^ 53 - 1))) == "number")
    local sum = cache:increment("key", sign * 2)
    assert(ffi.istype("int64_t", sum) and sum == sign * 9007199254740993LL)
    assert(rawequal(cache:increment("key", -sum), 0) and cache:get("key") == "0")
  end
end

function tests.coroutines_lose_no_update_under_tokens(cache)
  local conflicts, writers = 0, {}
  local function append()
    for _ = 1, 50 do
      repeat
        local value, token = cache:get_with_token("key")
        coroutine.yield()
        local stored, _, code = cache:set("key", (value or "") .. "x", { if_token = token })
        if code == "conflict" then conflicts = conflicts + 1 end
      until stored
    end
  end
  for i = 1, 3 do writers[i] = coroutine.create(append) end
  for _ = 1, 500 do
    for _, writer in ipairs(writers) do
      if coroutine.status(writer) ~= "dead" then assert(coroutine.resume(writer)) end
    end
  end
  assert(cache:get("key") == ("x"):rep(150) and conflicts > 0)
end

function tests.get_into_takes_a_pointer_and_says_what_it_needs(cache)
  local buffer = ffi.new("char[16]", "...............")
  assert(cache:set("key", "a longer one"))
  local size, message, code, needed = cache:get_into("key", buffer + 1, 11)
  assert(size == nil and message:find("buffer") and code == "buffer_too_small" and needed == 12)
  assert(cache:get_into("key", buffer + 1, 12) == 12 and ffi.string(buffer) == ".a longer one..")
  assert(select("#", cache:get_into("other", buffer, 16)) == 1)
end

function tests.batches_are_safe_beside_a_busy_collector(cache)
  local pause, entries, keys = collectgarbage("setpause", 0), {}, {}
  for i = 1, 500 do keys[i], entries["key " .. i] = "key " .. i, "value " .. i end
  for i = 1, 20 do
    assert(#cache:set_many(entries, { tags = { "tag " .. i } }) == 0)
    for key, value in pairs(entries) do assert(cache:set(key, "", { if_value = value })) end
    assert(cache:delete_many(keys) == 500)
  end
  collectgarbage("setpause", pause)
end

function tests.flag_that_is_false_is_no_condition(cache)
  local off = { if_absent = false, if_present = false, keep_ttl = false, keep_tags = false }
  assert(cache:set("key", "1", off) and cache:touch("key", "90s") and cache:get_ttl("key") == 90)
  assert(cache:set("key", "2", off) and cache:get_ttl("key") == math.huge)
end

function tests.bad_input_is_named_and_changes_nothing(cache)
  assert(cache:set("key", "1"))
  for _, delta in ipairs { 0.5, 2 ^ 53, 0 / 0, math.huge, "1", {}, 1ULL } do
    raises("the delta must be", cache.increment, cache, "key", delta)
  end
  for _, method in ipairs { "get_into", "get_ttl", "get_with_token", "increment", "touch" } do
    raises("the key must be a string", cache[method], cache, 7)
  end
  local buffer = ffi.new("char[?]", 4)
  raises("ttl must be", cache.touch, cache, "key")
  raises("get_with_token", cache.set, cache, "key", "2", { if_token = 1 })
  raises("if_absent must be a boolean", cache.set, cache, "key", "2", { if_absent = 1 })
  raises("no option 'if_absent'", cache.increment, cache, "key", 1, { if_absent = true })
  raises("no option 'if_absent'", cache.get_or_load, cache, "key", error, { if_absent = true })
  raises("no option 'if_value'", cache.set_many, cache, { key = "2" }, { if_value = "1" })
  raises("the buffer must be a cdata", cache.get_into, cache, "key", "text", 4)
  raises("the capacity must be a number", cache.get_into, cache, "key", buffer)
  raises("whole number of bytes", cache.get_into, cache, "key", buffer, -1)
  raises("the buffer has 4 bytes", cache.get_into, cache, "key", buffer, 5)
  raises("a value cannot be stored", cache.set_many, cache, { key = "2", other = print })
  raises("each key must be a string", cache.set_many, cache, { "key", "2" })
  raises("the keys must be a table", cache.delete_many, cache, "key")
  raises("list of keys", cache.delete_many, cache, { "key", other = true })
  assert(cache:get("key") == "1")
end

support.run(tests, "counters, tokens, buffers and batches")
