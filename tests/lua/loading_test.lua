-- get_or_load, with coroutines for nginx's requests. A sleep lasts until the test resumes it.

local pannier = require "pannier"
local support = require "support"

local tests = {}

local nginx = { sleep = coroutine.yield, log = function() end }
rawset(_G, "ngx", nginx)

-- Starts a get_or_load. Each call of the result resumes it, and gives its results if it has ended.
local function request(cache, loader, options)
  local results
  local resume = coroutine.wrap(function()
    results = { cache:get_or_load("key", loader, options) }
  end)
  resume()
  return function()
    if not results then resume() end
    return results
  end
end

local function slowly(value, failure)
  return function()
    coroutine.yield()
    return value, failure
  end
end

local function unwanted() error("this loader must not run") end

function tests.loaded_value_is_kept_with_the_options_that_the_loader_chose(cache)
  local given = { ttl = "1m", tags = { "given" } }
  local function loader(key, options)
    assert(cache:advance_clock(0.25))
    table.insert(options.tags, "chosen")
    return key .. "'s value"
  end
  assert(cache:get_or_load("key", loader, given) == "key's value" and #given.tags == 1)
  assert(cache:get_or_load("key", unwanted) == "key's value" and cache:stats().cost_saved == 250)
  assert(cache:delete_tag("chosen") and not cache:has("key"))
  assert(cache:get_or_load("key", loader, given) and cache:advance_clock(60))
  assert(not cache:has("key"))
end

function tests.many_callers_share_one_load(cache)
  local first, second = request(cache, slowly("value")), request(cache, unwanted)
  assert(not second())
  assert(first()[1] == "value" and second()[1] == "value")
  assert(cache:stats().loads == 1 and cache:delete("key") and cache:stats().pinned_bytes == 0)
end

function tests.failure_reaches_every_caller_and_the_key_works_afterwards(cache)
  local function raise()
    coroutine.yield()
    error("the origin is down")
  end
  for _, loader in ipairs { slowly(nil, "the origin is down"), raise } do
    for _, caller in ipairs { request(cache, loader), request(cache, unwanted) } do
      local value, message, code = unpack(caller(), 1, 3)
      assert(value == nil and message:find("the origin is down") and code == "load_failed")
    end
  end
  assert(select(2, cache:get_or_load("key", function() return false, "down" end)) == "down")
  assert(cache:get_or_load("key", function() return "" end) == "")
end

function tests.missing_or_refused_value_is_handed_on_and_not_kept(cache)
  assert(select("#", cache:get_or_load("key", function() end)) == 1 and not cache:has("key"))
  local large = ("x"):rep(2 ^ 21)
  assert(cache:get_or_load("key", function() return large end) == large and not cache:has("key"))
end

function tests.stale_value_serves_during_a_load_and_after_a_failure()
  local cache = assert(pannier.new {
    budget = "1MiB", clock = "manual", ttl = 1, stale_while_revalidate = 9, stale_if_error = 9,
  })
  assert(cache:set("key", "stale") and cache:advance_clock(2))
  local first = request(cache, slowly(nil, "the origin is down"))
  assert(cache:get_or_load("key", unwanted) == "stale" and first()[1] == "stale")
  assert(cache:clear() and cache:stats().pinned_bytes == 0)
end

function tests.caller_who_comes_after_an_invalidation_gets_a_new_value(cache)
  local first = request(cache, slowly("old"), { tags = { "tag" } })
  assert(cache:delete_tag("tag"))
  local second, third = request(cache, slowly("new")), request(cache, unwanted)
  assert(first()[1] == "old" and not second() and not third())
  assert(second()[1] == "new" and third()[1] == "new" and cache:get("key") == "new")
end

function tests.one_waiter_runs_the_loader_too_after_the_lock_age(cache)
  local options = { lock_age = "3ms" } -- Two pauses.
  local stuck = request(cache, slowly("late"))
  local second, third = request(cache, slowly("value"), options), request(cache, unwanted, options)
  for _ = 1, 2 do assert(not second() and not third()) end
  assert(second()[1] == "value" and third()[1] == "value" and stuck()[1] == "value")
end

function tests.collector_hands_a_dropped_load_to_a_waiter(cache)
  local dropped = { request(cache, slowly("never")) }
  local second = request(cache, function() return "value" end)
  table.remove(dropped)
  collectgarbage()
  assert(second()[1] == "value" and cache:stats().load_failures == 1)
end

function tests.caller_that_cannot_sleep_runs_the_loader_too(cache)
  for _, surroundings in ipairs { { nginx }, {} } do
    rawset(_G, "ngx", surroundings[1])
    local first = request(cache, slowly("late"))
    assert(cache:get_or_load("key", function() return "value" end) == "value")
    assert(first()[1] == "value" and cache:delete("key"))
  end
  rawset(_G, "ngx", nginx)
end

function tests.loader_that_asks_for_its_own_key_is_told_so(cache)
  local function loader(key) return select(3, cache:get_or_load(key, unwanted)) end
  assert(cache:get_or_load("key", loader) == "deadlock")
end

function tests.loader_that_asks_from_a_coroutine_of_its_own_is_told_so_too(cache)
  local function loader(key)
    return coroutine.wrap(function() return select(3, cache:get_or_load(key, unwanted)) end)()
  end
  assert(cache:get_or_load("key", loader) == "deadlock" and cache:delete("key"))
  assert(request(cache, loader)()[1] == "deadlock")
end

function tests.failure_of_a_second_loader_is_its_own(cache)
  local first, waiter = request(cache, slowly("value")), request(cache, unwanted)
  assert(select(2, cache:get_or_load("key", function() return nil, "down" end)) == "down")
  assert(not waiter() and first()[1] == "value" and waiter()[1] == "value" and cache:has("key"))
end

function tests.callers_that_cannot_sleep_do_not_put_off_a_takeover(cache)
  local stuck = request(cache, slowly("late"))
  local waiter = request(cache, function() return "value" end, { lock_age = "3ms" })
  assert(not cache:get_or_load("key", error) and not waiter())
  assert(not cache:get_or_load("key", error) and waiter()[1] == "value" and stuck())
end

function tests.wrong_options_fail_only_their_own_caller(cache)
  support.raises("list of tags", cache.get_or_load, cache, "key", unwanted, { tags = { 1 } })
  support.raises("NUL", cache.get_or_load, cache, "key", unwanted, { content_type = "\0" })
  local first = request(cache, function(_, options)
    options.ttl = "soon"
    return slowly("value")()
  end)
  local second = request(cache, function() return "other" end)
  assert(first()[2]:find("ttl must be") and second()[1] == "other" and cache:delete("key"))

  first, second = request(cache, slowly("value"), { cost = -1 }), request(cache, unwanted)
  assert(first()[1] == "value" and second()[1] == "value")
end

function tests.result_that_cannot_be_stored_is_returned_all_the_same(cache)
  local result = { print }
  local first, second = request(cache, slowly(result)), request(cache, function() return print end)
  assert(first()[1] == result and second()[1] == print and not cache:has("key"))
end

function tests.callers_who_share_a_load_get_a_table_each(cache)
  local first, second = request(cache, slowly({ "value" })), request(cache, unwanted)
  local a, b = first()[1], second()[1]
  assert(a ~= b and a[1] == "value" and b[1] == "value")
end

function tests.refresh_that_hangs_is_taken_over_after_the_lock_age()
  local cache = assert(pannier.new "budget=1MiB clock=manual ttl=1s stale_while_revalidate=1h")
  assert(cache:set("key", "stale") and cache:advance_clock(2))
  local stuck = request(cache, slowly("late"))
  assert(cache:get_or_load("key", unwanted, { lock_age = "1h" }) == "stale")
  assert(cache:get_or_load("key", function() return "new" end, { lock_age = 0 }) == "new")
  assert(stuck() and cache:get("key") == "new")
end

function tests.setting_is_the_lock_age_of_callers_who_give_none()
  local cache = assert(pannier.new { budget = "1MiB", lock_age = 0.001 })
  local stuck, second = request(cache, slowly("late")), request(cache, function() return "new" end)
  assert(second()[1] == "new" and stuck())
end

function tests.caller_who_times_out_gets_the_stale_value_and_the_load_goes_on()
  local cache = assert(pannier.new { budget = "1MiB", clock = "manual", stale_if_timeout = 9 })
  assert(cache:set("key", "stale", { ttl = 1 }) and cache:advance_clock(2))
  local first = request(cache, slowly("new"))
  assert(request(cache, unwanted, { timeout = 0 })()[1] == "stale" and cache:advance_clock(9))
  assert(request(cache, unwanted, { timeout = 0 })()[3] == "timed_out")
  assert(first()[1] == "new" and cache:get("key") == "new" and cache:stats().pinned_bytes == 0)
end

function tests.callers_who_give_up_do_not_leave_the_key_to_a_loader_that_hangs(cache)
  local stuck = request(cache, slowly("late"))
  assert(request(cache, unwanted, { timeout = 0, lock_age = 0 })()[3] == "timed_out")
  assert(request(cache, function() return "new" end, { timeout = 0 })()[1] == "new" and stuck())
end

function tests.loader_is_told_its_time_only_under_a_limit(cache)
  local function loader(_, _, time_left) return time_left and time_left() or "no limit" end
  local left = cache:get_or_load("a", loader, { load_timeout = "1h" })
  assert(left > 3000 and left <= 3600)
  assert(cache:get_or_load("b", loader, { load_timeout = 0 }) == 0)
  assert(cache:get_or_load("c", loader) == "no limit")
end

function tests.load_may_outlast_its_cache(cache)
  local first, second = request(cache, slowly("value")), request(cache, unwanted)
  cache:close()
  assert(first()[1] == "value" and second()[1] == "value")
end

function tests.wrong_argument_raises_on_a_hit_too(cache)
  assert(cache:set("key", "value"))
  support.raises("the loader must be a function", cache.get_or_load, cache, "key", "value")
  support.raises("no option 'tll'", cache.get_or_load, cache, "key", unwanted, { tll = 1 })
end

support.run(tests, "loading")
