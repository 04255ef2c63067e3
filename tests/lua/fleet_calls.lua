-- For fleet_test.py, which gives the path of a ring and the address of a server.

local pannier = require "pannier"
local support = require "support"

local ring, server = ...
local fleets, tests = 0, {}

local function pair(address)
  fleets = fleets + 1
  if address == ring then address = "host:" .. ring .. fleets end
  local settings = { budget = "1MiB", fleet = address, fleet_name = "n" .. fleets }
  settings.fleet_timeout = 10
  return assert(pannier.new(settings)), assert(pannier.new(settings))
end

local function sync(a, b) assert(a:sync() and b:sync()) end

local function code_of(_, _, code) return code end

function tests.calls_work_without_a_fleet(cache)
  assert(cache:set("key", "value") and cache:sync() and cache:get_through("key") == "value")
  assert(select("#", cache:get_through("other")) == 1 and cache:stats().fleet == nil)
end

function tests.deletes_reach_the_other_cache()
  for _, address in ipairs { ring, server } do
    local a, b = pair(address)
    assert(b:set("key", "old", { tags = { "tag" } }))
    sync(b, a)
    assert(a:delete_tag("tag"))
    sync(a, b)
    assert(b:get_through("key") == nil)
    local fleet = b:stats().fleet
    assert(fleet.state == "live" and fleet.received == 1 and fleet.last_error == "")
    assert(fleet.address:find(address, 1, true) and fleet.position > 0)
    assert(code_of(a:load("snapshot")) == "not_fleet_wide")
  end
end

function tests.the_server_judges_conditions_and_counters()
  local a, b = pair(server)
  assert(a:increment("count") == 1 and b:increment("count", 2) == 3)
  assert(code_of(b:increment("none", 1, { if_present = true })) == "conflict")
  assert(a:set("key", "first", { if_absent = true }))
  assert(code_of(b:set("key", "second", { if_absent = true })) == "conflict")
  local value, token = b:get_with_token("key")
  assert(value == "first" and a:set("key", "second", { if_token = token }))
  assert(code_of(b:set("key", "third", { if_token = token })) == "conflict")
  assert(a:set("far", "away") and a:sync() and b:get("far") == nil)
  assert(b:touch("far", 60) and b:touch("none", 60) == false and b:get_through("far") == "away")

  local entries = { key = "taken" }
  for i = 1, 70 do entries["key" .. i] = "value" end
  assert(table.concat(b:set_many(entries, { if_absent = true })) == "key")
end

function tests.values_and_misses_keep_their_types_on_the_server()
  local a, b = pair(server)
  assert(a:set("count", 5) and a:set("user", { name = "Ada", admin = false }))
  assert(a:get_or_load("none", function() end, { neg_ttl = 60 }) == nil and a:sync())
  assert(b:increment("count") == 6 and b:get_with_token("count") == 6)
  assert(b:set("user", false, { if_value = { admin = false, name = "Ada" } }))
  assert(a:get_with_token("user") == false and select("#", b:get_or_load("none", error)) == 1)
end

function tests.a_load_is_shared_through_the_server()
  local a, b = pair(server)
  assert(a:get_or_load("key", function() return "once" end, { lock_age = 0 }) == "once")
  assert(a:sync() and b:get_or_load("key", error) == "once" and b:stats().fleet.hits == 1)
  assert(code_of(a:get_or_load("bad", error)) == "load_failed")
  assert(a:get_or_load("self", function(key) return code_of(a:get_or_load(key, error)) end)
    == "deadlock")
end

function tests.settings_take_seconds_and_hide_the_password()
  local cache = assert(pannier.new {
    budget = "1MiB", fleet = server:gsub("^unix:", "unix://:hunter2@") .. ".none",
    ["fleet.timeout"] = 0.01, fleet_max_stale = 0.5,
  })
  local fleet = cache:stats().fleet
  assert(fleet.state ~= "live" and not (fleet.address .. fleet.last_error):find("hunter2"))
  assert(code_of(cache:increment("count")) == "unavailable")
  assert(code_of(cache:sync(0.01)) == "timed_out")
  assert(cache:get_or_load("key", function() return "loaded" end) == "loaded")
end

support.run(tests, "fleets")
