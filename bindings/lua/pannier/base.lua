-- The class of caches, and what its methods share. The modules beside this one add the methods.
--
-- Any allocation may run a finaliser, and that may use or close a cache. So calls share no buffers,
-- and each fetches its handle after it has allocated all that it needs.

local abi = require "pannier.abi"
local ffi = require "ffi"

local C, OK = abi.library, abi.STATUS.ok

---@alias pannier.Time number|string Seconds, or text such as "10m".
---@alias pannier.Integer integer|ffi.cdata* An int64_t from 2^53 on, where a number would round.

---@class pannier.Cache
---@field package handle ffi.cdata*?
---@field package loads table<string, pannier.Load> The latest load of each key. Weak.
---@field package lock_age number In milliseconds, for a caller who gives none.
---@field package server_wait number|false Unless it is false, the cache's fleet has a server.
---@field package guard userdata Closes the cache when that is collected.
local Cache = {}
Cache.__index = Cache

local base = { Cache = Cache }

---@param cache any
---@return pannier.Cache
function base.checked(cache)
  if getmetatable(cache) ~= Cache then error("pannier: call a cache's methods with a colon", 0) end
  return cache
end

---@param cache pannier.Cache
---@return ffi.cdata*
function base.handle_of(cache)
  return base.checked(cache).handle or error("pannier: the cache is closed", 0)
end

---`result`, or else nil, the failure in words, and its name.
---@generic T
---@param status integer
---@param result? T
---@param message? string By default the library's last.
---@return T? result, string? message, string? code
function base.outcome(status, result, message)
  if status == OK then return result end
  return nil, message or ffi.string(C.pannier_last_error()), abi.STATUSES[status] or "unknown"
end

---@param status integer
---@return string
function base.describe(status) return ffi.string(C.pannier_describe(status)) end

---Copies a pinned value, and releases it.
---@param value ffi.cdata*
---@return string
function base.take(value)
  local bytes = ffi.string(value.data, value.size)
  C.pannier_release(value)
  return bytes
end

return base
