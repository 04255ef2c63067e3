-- Runs a caller's own loader, and ends its part in the load.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local Call = require "pannier.call"
local coroutines = require "pannier.coroutines"
local deadlock = require "pannier.deadlock"
local entry_options = require "pannier.options"
local values = require "pannier.values"
local waiting = require "pannier.waiting"

local C, STATUS = abi.library, abi.STATUS

---Returns the value, nil if there is none, or nil and a message if it failed. It is given
---`time_left`, which returns seconds, only under `load_timeout`.
---@alias pannier.Loader fun(key: string, options: pannier.LoaderOptions, time_left?: function): ...

local loader = {}

-- The message of a failure that says nothing of the key. Those who get it load for themselves.
loader.OWN_FAILURE = "pannier: another caller could not load"

-- Outcomes beside the library's statuses.
loader.RAISE, loader.UNCACHED = -1, -2

local LONGEST_TIMER_MS = 2 ^ 31 - 1

local function seconds_until(deadline)
  return function() return math.max(deadline - waiting.now(), 0) / 1000 end
end

-- The bytes to store, if any, and their options. It raises if the loader has chosen wrong ones.
local function entry_for(value, chosen)
  entry_options.check(chosen, entry_options.LOADER)
  if value ~= nil then return values.encode(value) end
  if arguments.milliseconds(chosen.neg_ttl or 0, "neg_ttl") <= 0 then return nil end
  chosen.ttl = chosen.neg_ttl
  return values.MISSING
end

-- The library may have a stale value, or another loader's, to give instead.
local function fail(call, message, is_own)
  if not call.claim then return STATUS.load_failed, message end
  C.pannier_claim_fail(call.claim, is_own and loader.OWN_FAILURE or message)
  local status, bytes = call:outcome(0)
  if status == STATUS.ok then return status, bytes end
  return STATUS.load_failed, message
end

local function complete(call, bytes, chosen)
  if call.claim and bytes then
    local put, held = entry_options.for_c(chosen, entry_options.LOADER)
    local status = C.pannier_claim_complete(call.claim, bytes, #bytes, put)
    abi.keep_alive(held)
    if status == STATUS.ok then call.load.bytes = bytes end
  elseif call.claim then
    C.pannier_claim_complete_missing(call.claim)
  end
  bytes = call.load.bytes or bytes
  return bytes and STATUS.ok or STATUS.miss, bytes
end

local function after_failure(call, failure)
  local has_text, message = pcall(tostring, failure)
  if not has_text or type(message) ~= "string" then message = "the loader failed" end
  -- nginx has set a timer or begun a subrequest for that yield, and nothing can take it back. If
  -- the request went on, it would be woken at the wrong time, and might write into another's.
  if coroutines.nginx() and message:find("attempt to yield across", 1, true) then
    fail(call, message, true)
    return loader.RAISE, message
  end
  -- Where it cannot yield, a loader may fail for that alone.
  return fail(call, message, not coroutines.can_yield())
end

local function after_success(call, value, chosen)
  local is_valid, bytes, reason = pcall(entry_for, value, chosen)
  if not is_valid then return fail(call, bytes, true) end
  if not reason then return complete(call, bytes, chosen) end
  fail(call, reason, true)
  local ngx = coroutines.nginx()
  if ngx then ngx.log(ngx.WARN, "pannier: a loader's value is not cached: ", reason) end
  return loader.UNCACHED, value
end

local function load(call, ...)
  call.thread = coroutines.running()
  local chosen = entry_options.for_loader(call.options)
  local returned, value, failure = pcall(call.loader, call.key, chosen, ...)
  local status, result
  if not returned then
    status, result = after_failure(call, value)
  elseif not value and failure ~= nil then
    status, result = after_failure(call, failure)
  else
    status, result = after_success(call, value, chosen)
  end
  call:finish()
  return status, result
end

local function load_and_post(call, time_left, done)
  local status, result = load(call, time_left)
  done:post()
  return status, result
end

-- A kill does not reach a thread's own coroutines. One that is running would return into nothing,
-- and one that has ended would keep the request open. During a subrequest nginx itself refuses.
local function kill(thread, ngx)
  if coroutines.awaited_by(thread) or coroutines.holds_another(thread) then return false end
  return ngx.thread.kill(thread)
end

-- A loader that cannot be killed goes on, and may yet store its value.
local function time_out(call, thread, ngx)
  local status, result = STATUS.timed_out, "the loader ran for longer than load_timeout"
  if call.claim then
    local stale_status, stale = call:give_up()
    if stale_status == STATUS.ok then status, result = stale_status, stale end
    call:limit_lock_age(call.lock_age)
  end
  local killed_calls = coroutines.arguments_of_class(thread, Call)
  if not kill(thread, ngx) then return status, result end
  local failed_status, stale = fail(call, result, true)
  for _, killed in ipairs(killed_calls) do killed:finish() end
  if failed_status == STATUS.ok then return failed_status, stale end
  return status, result
end

-- Not by ngx.thread.wait with a second thread for the timer: a thread that was once waited for
-- wakes its parent when it ends, whatever that is doing by then.
local function load_in_light_thread(call, time_left, ngx)
  local done = assert(require("ngx.semaphore").new())
  local is_spawned, thread = pcall(ngx.thread.spawn, load_and_post, call, time_left, done)
  if not is_spawned then return load(call, time_left) end
  if call.thread then done:wait(time_left()) end
  if call.thread then return time_out(call, thread, ngx) end
  return select(2, assert(ngx.thread.wait(thread)))
end

---Without a claim, the value is the caller's alone. The claim is freed once the loader has ended.
---@param call pannier.Call
---@param taken_over pannier.Load?
---@return integer status
---@return any result The bytes, a failure's message, or with UNCACHED the value itself.
function loader.run(call, taken_over)
  call.request = deadlock.main_request()
  call:begin_loading(taken_over)
  if not call.load_timeout then return load(call) end
  local time_left, ngx = seconds_until(waiting.now() + call.load_timeout), coroutines.nginx()
  if ngx and call.load_timeout <= LONGEST_TIMER_MS and coroutines.can_yield() then
    return load_in_light_thread(call, time_left, ngx)
  end
  return load(call, time_left)
end

return loader
