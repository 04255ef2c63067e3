-- Values other than strings, cached misses, and bytes that are damaged or foreign.

local abi = require "pannier.abi"
local ffi = require "ffi"
local pannier = require "pannier"
local support = require "support"

local tests, raises = {}, support.raises

local MARK = "\xC1\xF5Lua"

-- As another language would, past the module.
local function put_bytes(cache, key, bytes)
  assert(abi.library.pannier_put(cache.handle, key, #key, bytes, #bytes, nil) == 0)
end

local function bytes_of(cache, key)
  local value = abi.Value()
  assert(abi.library.pannier_get(cache.handle, key, #key, value) == 0)
  return require("pannier.base").take(value)
end

local function nested(depth) return depth == 0 and "core" or { nested(depth - 1) } end

function tests.plain_values_come_back_as_they_were(cache)
  for _, value in ipairs {
    true, false, 0, -7, 0.1, 2 ^ 53, -2 ^ 70, math.huge, 5LL, -1ULL, "7", "", require("cjson").null,
  } do
    assert(cache:set("key", value) and #cache:set_many { other = value } == 0)
    for _, got in ipairs {
      cache:get("key"), cache:get_through("other"), (cache:get_with_token("key")),
      cache:get_or_load("key", error), cache:get_or_load("new", function() return value end),
    } do
      assert(type(got) == type(value) and got == value and tostring(got) == tostring(value))
    end
    assert(cache:set("key", "next", { if_value = value }) and cache:delete("new"))
  end
  assert(cache:set("key", 0 / 0) and tostring(cache:get("key")) == "nan")
  assert(cache:set("key", -1 / math.huge) and 1 / cache:get("key") == -math.huge)
end

function tests.table_is_copied_in_and_out(cache)
  local user = { name = "Ada", roles = { "admin", false, [9] = 1.5 }, [true] = "\0" }
  assert(cache:set("key", user))
  user.name, cache:get("key").roles = "changed", nil
  local got = cache:get("key")
  assert(got.name == "Ada" and got.roles[2] == false and got.roles[9] == 1.5 and got[true] == "\0")
end

function tests.value_that_cannot_be_stored_raises_and_changes_nothing(cache)
  local circle = {}
  circle.a, circle.b = circle, circle
  assert(cache:set("key", nested(100)) and cache:get("key")[1][1])
  for _, value in ipairs { nested(101), circle, { print }, io.stdout, ffi.new("int[1]") } do
    for _ = 1, 200 do assert(cache:set("compiled", { "by now" })) end
    raises("the value cannot be stored", cache.set, cache, "key", value)
    raises("if_value cannot be stored", cache.set, cache, "key", "", { if_value = value })
  end
  raises("it is nil", cache.set, cache, "key")
  assert(cache:get("key")[1][1])
end

function tests.condition_compares_tables_by_their_contents(cache)
  local grown = {}
  for i = 1, 500 do grown["field " .. i] = { i } end
  for i = 21, 500 do grown["field " .. i] = nil end
  assert(cache:set("key", grown))
  local read, other = cache:get("key"), cache:get("key")
  other["field 1"][1] = "1"
  assert(select(3, cache:set("key", "next", { if_value = other })) == "conflict")
  assert(cache:set("key", false, { if_value = read }))
  assert(select(3, cache:set("key", "next", { if_value = read })) == "conflict")
  assert(select(3, cache:set("none", "next", { if_value = false })) == "conflict")
end

function tests.whole_number_is_a_counter_and_stays_a_number(cache)
  assert(cache:set("key", 5) and cache:increment("key", -7) == -2 and cache:get("key") == -2)
  assert(cache:increment("key", -9007199254740993LL) and cache:get("key") == -9007199254740995LL)
  assert(cache:set("key", 0.5) and select(3, cache:increment("key")) == "not_a_number")
  assert(cache:increment("new") == 1 and cache:get("new") == "1")
end

function tests.string_is_its_own_bytes_unless_it_starts_with_the_mark(cache)
  for _, text in ipairs { "plain", "\xC1", "\xC1\xF5I12", "\xC1\xF5Lu" } do
    assert(cache:set("key", text) and bytes_of(cache, "key") == text and cache:get("key") == text)
  end
  assert(cache:set("table", { admin = true }))
  local buffer = ffi.new("char[64]")
  for _, text in ipairs { MARK, MARK .. "-", MARK .. "I1", bytes_of(cache, "table") } do
    assert(cache:set("key", text) and cache:get("key") == text)
    assert(ffi.string(buffer, cache:get_into("key", buffer, 64)) == text)
    assert(cache:set("key", "next", { if_value = text }))
  end
  assert(select(3, cache:get_into("table", buffer, 64)) == "not_a_string")
end

function tests.stored_forms_stay_readable(cache)
  put_bytes(cache, "number", MARK .. "I-12")
  put_bytes(cache, "table", MARK .. "S2d5ddb32\x09\x01\x24name\x23Ada")
  assert(cache:get("number") == -12 and cache:get("table").name == "Ada")
end

function tests.damaged_value_is_a_miss_and_is_loaded_again(cache)
  assert(cache:set("key", { 1, 2, name = "Ada", more = { true } }))
  local whole, damaged = bytes_of(cache, "key"), { MARK .. "?", MARK .. "I", MARK .. "I1x" }
  damaged[#damaged + 1] = MARK .. "I" .. ("9"):rep(30)
  for place = #MARK + 1, #whole do
    damaged[#damaged + 1] = whole:sub(1, place - 1)
    damaged[#damaged + 1] = whole:sub(1, place - 1) .. "\xFF" .. whole:sub(place + 1)
  end
  for _, bytes in ipairs(damaged) do
    put_bytes(cache, "key", bytes)
    assert(bytes == whole or cache:get("key") == nil)
    assert(bytes == whole or cache:get_or_load("key", function() return "new" end) == "new")
  end
end

function tests.miss_is_remembered_for_a_lifetime_of_its_own(cache)
  local runs, options = 0, { ttl = "1h", neg_ttl = 5, tags = { "users" } }
  local function loader() runs = runs + 1 end
  for _ = 1, 3 do assert(select("#", cache:get_or_load("key", loader, options)) == 1) end
  assert(runs == 1 and cache:get("key") == nil and cache:has("key") and cache:get_ttl("key") == 5)
  assert(cache:get_into("key", ffi.new("char[16]"), 16) == nil)
  assert(cache:advance_clock(5) and cache:get_or_load("key", loader, options) == nil and runs == 2)
  assert(cache:delete_tag("users") and not cache:has("key"))
  assert(cache:get_or_load("key", function() return 1 end, options))
  assert(cache:get_ttl("key") == 3600)
end

function tests.loader_may_choose_whether_a_miss_is_remembered(cache)
  assert(cache:get_or_load("a", function(_, options) options.neg_ttl = "1m" end) == nil)
  local given = { neg_ttl = 9 }
  assert(cache:get_or_load("b", function(_, options) options.neg_ttl = 0 end, given) == nil)
  assert(cache:get_or_load("c", function() return nil, "down" end, given) == nil)
  assert(cache:get_ttl("a") == 60 and not cache:has("b") and not cache:has("c"))
end

function tests.snapshot_keeps_the_types(cache)
  assert(#cache:set_many { number = 1, table = { "a" } } == 0 and cache:save("values.snapshot"))
  local other = assert(pannier.new "budget=1MiB")
  assert(other:load("values.snapshot") == 2 and os.remove("values.snapshot"))
  assert(other:get("number") == 1 and other:get("table")[1] == "a")
end

support.run(tests, "values")
