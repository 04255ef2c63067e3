-- get_or_load: one load for many coroutines.
--
-- nginx may drop a coroutine in the middle of its loader, and tells nobody. So a caller who has
-- waited for its `lock_age` ends the library's lock age, and with that gets the turn to load too.
--
-- With a fleet's server a caller may wait though none here is loading: for the server's answer, or
-- for another process. It cannot take that load over, so what it then loads is its own alone.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local Call = require "pannier.call"
local coroutines = require "pannier.coroutines"
local deadlock = require "pannier.deadlock"
local entry_options = require "pannier.options"
local ffi = require "ffi"
local loader = require "pannier.loader"
local values = require "pannier.values"
local waiting = require "pannier.waiting"

local C, Cache, STATUS, check = abi.library, base.Cache, abi.STATUS, arguments.check

local Claim = ffi.typeof("pannier_claim *[1]")

local NO_OPTIONS = {}

local function in_deadlock(call)
  if call.stale then return STATUS.ok, call.stale end
  return STATUS.deadlock, base.describe(STATUS.deadlock)
end

local function give_up(call)
  call:limit_lock_age(call.lock_age)
  return call:give_up()
end

local function load_alone(call)
  call:finish()
  return STATUS.load
end

-- It is TIMED_OUT if no loader runs in this process.
local function take_over(call)
  if deadlock.closes_circle(call) or deadlock.is_subrequest_of_loader(call) then
    return in_deadlock(call)
  end
  call:limit_lock_age(0)
  return call:outcome(0)
end

-- For a caller that cannot sleep. No loader of this process could go on while it blocked.
local function block(call)
  local status, result = take_over(call)
  if status ~= STATUS.timed_out then return status, result end
  local patience = (call.stale or coroutines.nginx()) and 0 or call.lock_age
  patience = math.min(patience, call.deadline - waiting.now())
  status, result = call:outcome(math.max(patience, call.cache.server_wait or 0))
  if status ~= STATUS.timed_out then return status, result end
  if call.stale then return STATUS.ok, call.stale end
  if waiting.now() >= call.deadline then return give_up(call) end
  return load_alone(call)
end

-- What ends the wait now, if anything does. `waited` counts from when the latest loader started.
local function end_of_wait(call, waited)
  local status, result = call:outcome(0)
  if status ~= STATUS.timed_out then return status, result end
  local server_has_answered = waited >= (call.cache.server_wait or 0)
  if not server_has_answered and not call:current_load() then return nil end
  if call.stale then return STATUS.ok, call.stale end
  if waiting.now() >= call.deadline then return give_up(call) end
  if waited < call.lock_age then return nil end
  status, result = take_over(call)
  if status ~= STATUS.timed_out then return status, result end
  if server_has_answered then return load_alone(call) end
end

local function await(call)
  local waited, pause, latest = 0, waiting.FIRST_PAUSE_MS, nil
  while true do
    local load = call:current_load()
    if load and load.latest and load.latest ~= latest then latest, waited = load.latest, 0 end
    local status, result = end_of_wait(call, waited)
    if status then return status, result end
    if not waiting.sleep(pause) then return block(call) end
    -- By now a loader that spawned this thread has come to wait for it, if it is going to.
    if waited == 0 and deadlock.closes_circle(call) then return in_deadlock(call) end
    waited, pause = waited + pause, waiting.next_pause(pause)
  end
end

-- Takes a claim from LOAD or WAIT to its outcome.
local function resolve(call, status)
  local result, taken_over
  if deadlock.closes_circle(call) then
    status, result = in_deadlock(call)
  elseif status == STATUS.wait then
    call.is_waiting = true
    status, result = await(call)
    call.is_waiting, taken_over = false, call.claim and call:current_load()
  end
  if status == STATUS.load then return loader.run(call, taken_over) end
  call:finish()
  if status == STATUS.load_failed and result == loader.OWN_FAILURE then
    return STATUS.load_cancelled
  end
  return status, result
end

-- Those who are served the stale value do not wait, so for them the refresh's own age counts.
local function limit_refresh(load, lock_age)
  for call in pairs(load.running) do
    if call.stale and call.claim then return call:limit_lock_age(lock_age) end
  end
end

-- The status, the bytes or a message, and the claim if there is one.
local function get_or_claim(cache, key, options)
  local value, claim, load = abi.Value(), Claim(), base.checked(cache).loads[key]
  if load then limit_refresh(load, Call.lock_age_of(cache, options)) end
  local status = C.pannier_get_or_claim(base.handle_of(cache), key, #key, 0, value, claim)
  if status == STATUS.ok then return status, base.take(value) end
  if claim[0] == nil then return status, ffi.string(C.pannier_last_error()) end
  return status, value.data ~= nil and base.take(value) or nil, claim[0]
end

local function get_bytes(cache, key, load_value, options)
  local status, result, claim = get_or_claim(cache, key, options)
  local call = claim and Call.new(cache, key, load_value, options)
  while claim do
    call:own_claim(claim)
    call.stale = result
    status, result = resolve(call, status)
    if status ~= STATUS.load_cancelled then break end
    status, result, claim = get_or_claim(cache, key, NO_OPTIONS)
  end
  return status, result
end

---@param key string
---@param load_value pannier.Loader
---@param options? pannier.LoadOptions
---@return pannier.Value? value, string? message, string? code
function Cache:get_or_load(key, load_value, options)
  check(key, "string", "the key")
  check(load_value, "function", "the loader")
  if options ~= nil then entry_options.check(options, entry_options.LOAD) end
  local status, result = get_bytes(self, key, load_value, options or NO_OPTIONS)
  if status == STATUS.ok then
    local value = values.decode(result)
    if value ~= nil or result == values.MISSING then return value end
    self:delete(key) -- It is damaged.
    status, result = get_bytes(self, key, load_value, options or NO_OPTIONS)
  end
  if status == STATUS.ok then return values.decode(result) end
  if status == STATUS.miss then return nil end
  if status == loader.UNCACHED then return result end
  if status == loader.RAISE then error(result, 0) end
  return base.outcome(status, nil, result)
end
