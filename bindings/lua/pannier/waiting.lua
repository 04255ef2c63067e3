-- Waiting for a load or for a fleet's server, without holding up nginx's other requests.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"

local C, STATUS = abi.library, abi.STATUS

local waiting = {}

waiting.FIRST_PAUSE_MS = 1
local LONGEST_PAUSE_MS = 20

-- What the library may take, beyond fleet.timeout, to give up on the server.
local MARGIN_MS = 50

---@param pause number
---@return number
function waiting.next_pause(pause) return math.min(2 * pause, LONGEST_PAUSE_MS) end

---@return boolean
function waiting.is_in_nginx() return rawget(_G, "ngx") ~= nil end

---Returns false outside nginx, and in those of its phases that cannot sleep.
---@param milliseconds number
---@return boolean
function waiting.sleep(milliseconds)
  local ngx = rawget(_G, "ngx")
  return ngx ~= nil and pcall(ngx.sleep, milliseconds / 1000)
end

---The most milliseconds that a cache's server keeps a call waiting, or false if it has none.
---@param handle ffi.cdata*
---@return number|false
function waiting.for_server(handle)
  if C.pannier_has_server(handle) == 0 then return false end
  local timeout = ffi.string(C.pannier_settings(handle)):match(" fleet%.timeout=([%w.]+)")
  return arguments.milliseconds(timeout or "100ms", "fleet.timeout") + MARGIN_MS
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
