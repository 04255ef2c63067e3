-- One load for many coroutines: what follows when get_or_load misses.
--
-- nginx may drop a coroutine in the middle of its loader, as at ngx.exit, and tells nobody. So a
-- waiter that has waited long enough runs the loader too, and the first to finish ends the load.
--
-- With a fleet's server a caller may wait though none here is loading: for the server's answer, or
-- for another process. It cannot end that load, so what it loads after waiting is its own alone.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"
local entry_options = require "pannier.options"
local waiting = require "pannier.waiting"

local C, STATUS = abi.library, abi.STATUS

local loading = {}

local DEFAULT_LOCK_AGE = "5s" -- That of nginx's own proxy_cache_lock_age.

---@class pannier.Load
---@field claim ffi.cdata*? Until the load ends. Its first caller owns it.
---@field runs integer How many callers have started the loader.
---@field ending boolean? A caller is using the claim, so the collector must not free it now.
---@field deferred function? What the collector came to do meanwhile.

---@class pannier.Request
---@field loads table<string, pannier.Load> The cache's latest load of each key, until that ends.
---@field key string
---@field loader pannier.Loader
---@field options pannier.LoadOptions
---@field server_wait number|false From waiting.for_server.

-- Gives the load's claim, to only one caller.
local function take_claim(load, request)
  local claim = load.claim
  load.claim = nil
  if request.loads[request.key] == load then request.loads[request.key] = nil end
  return claim
end

-- The loader's value with its options, which point into the results after them.
local function call_loader(request)
  local chosen = entry_options.for_loader(request.options)
  local value, failure = request.loader(request.key, chosen)
  if value == nil and failure ~= nil then error(failure, 0) end
  if value ~= nil then arguments.check(value, "string", "a loader's value") end
  return value, chosen, entry_options.for_c(chosen, entry_options.ENTRY)
end

local function run(load, request)
  load.runs = load.runs + 1
  local succeeded, result, chosen, options, tags = pcall(call_loader, request)
  if not succeeded then result = tostring(result) end
  load.ending = true
  local claim = take_claim(load, request)
  if claim and not succeeded then
    C.pannier_claim_fail(claim, result)
  elseif claim and result then
    C.pannier_claim_complete(claim, result, #result, options)
  elseif claim then
    C.pannier_claim_complete_missing(claim)
  end
  abi.keep_alive(chosen, tags)
  load.ending = false
  if load.deferred then load.deferred() end
end

-- By the stack, since nginx gives a dropped request's coroutine to the next request.
local function is_inside(load)
  for level = 2, math.huge do
    local frame = debug.getinfo(level, "f")
    if not frame then return false end
    if frame.func == run and select(2, debug.getlocal(level, 1)) == load then return true end
  end
end

local function lock_age_of(request)
  return arguments.milliseconds(request.options.lock_age or DEFAULT_LOCK_AGE, "lock_age")
end

-- Whether the claim has its outcome or its turn within that time.
local function is_ready(claim, milliseconds, value)
  local status = C.pannier_claim_wait(claim, milliseconds, value)
  C.pannier_release(value)
  return status ~= STATUS.timed_out
end

local function await(load, claim, request, value)
  local lock_age = lock_age_of(request)
  local runs, waited, pause = load.runs, 0, waiting.FIRST_PAUSE_MS
  -- With a server, the claim may be for a later load than this one.
  while load.claim and not (request.server_wait and is_ready(claim, 0, value)) do
    if load.runs ~= runs then runs, waited = load.runs, 0 end
    if waited >= lock_age or not waiting.sleep(pause) then return run(load, request) end
    waited, pause = waited + pause, waiting.next_pause(pause)
  end
end

-- Returns false if neither the claim became ready in time, nor a caller here began to load.
local function await_fleet(claim, request, value)
  local limit = math.max(lock_age_of(request), request.server_wait)
  local waited, pause = 0, waiting.FIRST_PAUSE_MS
  while not request.loads[request.key] and not is_ready(claim, 0, value) do
    if waited >= limit then return false end
    if not waiting.sleep(pause) then
      local left = waiting.is_in_nginx() and request.server_wait or limit - waited
      return is_ready(claim, arguments.time_for_c(left), value)
    end
    waited, pause = waited + pause, waiting.next_pause(pause)
  end
  return true
end

local function load_alone(request)
  local succeeded, result = pcall(call_loader, request)
  if not succeeded then return STATUS.load_failed, tostring(result) end
  return result and STATUS.ok or STATUS.miss, nil, result
end

-- A function of its own, so that the result's upvalues are closed. nginx reuses a dropped request's
-- stack without closing them, and they would then be another request's.
local function freeing(claim, load, request)
  local function free()
    load.deferred = load.ending and free or nil
    if load.deferred then return end
    take_claim(load, request)
    C.pannier_claim_free(claim)
  end
  return free
end

---Takes a claim from LOAD or WAIT to its outcome, and frees it.
---@param claim ffi.cdata*
---@param status integer
---@param request pannier.Request
---@param value ffi.cdata* Where the value goes.
---@return integer status
---@return string? message
---@return string? own_value One that is not in `value`, since the cache never saw it.
function loading.finish(claim, status, request, value)
  local own = { runs = 0 }
  local free = freeing(claim, own, request)
  -- Only this coroutine has it, so the collector cancels a load that was dropped.
  local guard = ffi.gc(ffi.new("char[1]"), free)

  local message
  while status == STATUS.wait do
    local load = request.loads[request.key]
    if load and is_inside(load) then
      status, message = STATUS.deadlock, ffi.string(C.pannier_describe(STATUS.deadlock))
      break
    end
    if load then
      await(load, claim, request, value)
    elseif request.server_wait and not await_fleet(claim, request, value) then
      ffi.gc(guard, nil)
      free()
      return load_alone(request)
    end
    status = C.pannier_claim_wait(claim, 0, value)
    -- What was loaded had been invalidated, and another caller is loading afresh.
    if (load or request.server_wait) and status == STATUS.timed_out then status = STATUS.wait end
  end
  if status == STATUS.load then
    own.claim, request.loads[request.key] = claim, own
    run(own, request)
    status = C.pannier_claim_wait(claim, 0, value)
    -- Nothing else keeps a load from ending.
    if status == STATUS.load then status = STATUS.out_of_memory end
  end
  if status > STATUS.miss then message = message or ffi.string(C.pannier_last_error()) end
  ffi.gc(guard, nil)
  free()
  return status, message
end

return loading
