-- The methods that look after a cache as a whole.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local ffi = require "ffi"
local statistics = require "pannier.stats"
local waiting = require "pannier.waiting"

local C, Cache, OK = abi.library, base.Cache, abi.STATUS.ok
local checked, handle_of, outcome, take = base.checked, base.handle_of, base.outcome, base.take
local Count, Future, Value = abi.Count, abi.Future, abi.Value

local DEFAULT_SYNC_SECONDS = 5

---Waits until the fleet has this cache's writes, and this cache has the fleet's.
---@param timeout? pannier.Time By default 5 seconds.
---@return true? done, string? message, string? code
function Cache:sync(timeout)
  local milliseconds = arguments.milliseconds(timeout or DEFAULT_SYNC_SECONDS, "the timeout")
  local limit, future = arguments.time_for_c(milliseconds), Future()
  local status = C.pannier_sync_async(handle_of(self), limit, future)
  return outcome(waiting.finish(status, waiting.own(future[0])), true)
end

---@return true? done, string? message, string? code
function Cache:maintain() return outcome(C.pannier_maintain(handle_of(self)), true) end

---@param time pannier.Time
---@return true? done, string? message, string? code
function Cache:advance_clock(time)
  local milliseconds = arguments.milliseconds(time, "the time")
  if milliseconds < 0 then error("pannier: the clock cannot go back", 0) end
  milliseconds = arguments.time_for_c(milliseconds)
  return outcome(C.pannier_advance_clock(handle_of(self), milliseconds), true)
end

---In a fleet, `fleet` is a table of its own figures.
---@return table<string, number|table>? stats, string? message, string? code
function Cache:stats()
  local struct, text = statistics.Struct(ffi.sizeof(statistics.Struct)), Value()
  local status = C.pannier_get_stats(handle_of(self), struct)
  local in_fleet = struct.fleet_state ~= 0
  if in_fleet then status = C.pannier_stats_json(handle_of(self), text) end
  if status ~= OK then return outcome(status) end
  return statistics.for_lua(struct, in_fleet and take(text) or nil)
end

local function with_snapshot(call, cache, path)
  arguments.text(path, "the path")
  local entries = Count()
  local status = call(handle_of(cache), path, entries)
  return outcome(status, tonumber(entries[0]))
end

---@param path string
---@return integer? saved, string? message, string? code
function Cache:save(path) return with_snapshot(C.pannier_save, self, path) end

---@param path string
---@return integer? loaded, string? message, string? code
function Cache:load(path) return with_snapshot(C.pannier_load, self, path) end

function Cache:close()
  local handle = checked(self).handle
  self.handle = nil
  C.pannier_close(handle)
end
