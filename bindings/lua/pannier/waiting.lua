-- Waiting for a load or for a fleet's server, without holding up nginx's other requests.

local abi = require "pannier.abi"
local coroutines = require "pannier.coroutines"
local ffi = require "ffi"

local C, STATUS = abi.library, abi.STATUS

local waiting = {}

waiting.FIRST_PAUSE_MS = 1
local LONGEST_PAUSE_MS = 20

-- Under a name of its own, since the application may declare the function in another way.
ffi.cdef 'int pannier_lua_clock_gettime(int, int64_t[2]) __asm__("clock_gettime");'
local Timespec = ffi.typeof("int64_t[2]")
local CLOCK_MONOTONIC = 1

---ngx.now would stand still while a request computes, and jump when the date is set.
---@return number milliseconds
function waiting.now()
  local time = Timespec()
  ffi.C.pannier_lua_clock_gettime(CLOCK_MONOTONIC, time)
  return tonumber(time[0]) * 1e3 + tonumber(time[1]) / 1e6
end

---@param pause number
---@return number
function waiting.next_pause(pause) return math.min(2 * pause, LONGEST_PAUSE_MS) end

---Returns false outside nginx, and wherever the request cannot yield.
---@param milliseconds number
---@return boolean
function waiting.sleep(milliseconds)
  local ngx = coroutines.nginx()
  -- A phase that cannot sleep raises its error before it has set a timer.
  return ngx ~= nil and coroutines.can_yield() and pcall(ngx.sleep, milliseconds / 1000)
end

---@param future ffi.cdata* From one of the C ABI's asynchronous calls, or NULL if that failed.
---@return ffi.cdata*? future Which the collector frees, if nginx drops the request that waits.
function waiting.own(future)
  return future ~= nil and ffi.gc(future, C.pannier_future_free) or nil
end

---Takes a call to its status, and frees its future. The library bounds the wait.
---@param status integer That of the call's start.
---@param future ffi.cdata*? From `own`.
---@param value? ffi.cdata* Where a get's value goes.
---@param number? ffi.cdata* Where a sum or a token goes.
---@return integer status
function waiting.finish(status, future, value, number)
  if not future then return status end
  local pause = waiting.FIRST_PAUSE_MS
  status = C.pannier_future_wait(future, 0, value, number)
  while status == STATUS.wait do
    status = C.pannier_future_wait(future, waiting.sleep(pause) and 0 or abi.FOREVER, value, number)
    pause = waiting.next_pause(pause)
  end
  C.pannier_future_free(ffi.gc(future, nil))
  return status
end

return waiting
