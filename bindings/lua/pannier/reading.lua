-- The methods that read a key.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local ffi = require "ffi"
local values = require "pannier.values"
local waiting = require "pannier.waiting"

local C, Cache, check = abi.library, base.Cache, arguments.check
local OK, MISS = abi.STATUS.ok, abi.STATUS.miss
local checked, handle_of, outcome, take = base.checked, base.handle_of, base.outcome, base.take
local Count, Future, Value = abi.Count, abi.Future, abi.Value

local Unsigned = ffi.typeof("uint64_t[1]")

-- A miss is nil alone.
local function found(status, value)
  if status == OK then return (values.decode(take(value))) end
  if status == MISS then return nil end
  return outcome(status)
end

---@param key string
---@return pannier.Value? value, string? message, string? code
function Cache:get(key)
  local value = Value()
  return found(C.pannier_get(handle_of(self), check(key, "string", "the key"), #key, value), value)
end

---As get, but a miss asks the fleet's server, and keeps what it finds.
---@param key string
---@return pannier.Value? value, string? message, string? code
function Cache:get_through(key)
  check(key, "string", "the key")
  local value, future = Value(), Future()
  local status = C.pannier_get_through_async(handle_of(self), key, #key, future)
  return found(waiting.finish(status, waiting.own(future[0]), value), value)
end

---A miss has a token too.
---@param key string
---@return pannier.Value? value, ffi.cdata*|string token_or_message, string? code
function Cache:get_with_token(key)
  check(key, "string", "the key")
  local value, token = Value(), Unsigned()
  local status
  if checked(self).server_wait then
    local future = Future()
    status = C.pannier_get_with_token_async(handle_of(self), key, #key, future)
    status = waiting.finish(status, waiting.own(future[0]), value, ffi.cast("int64_t *", token))
  else
    status = C.pannier_get_with_token(handle_of(self), key, #key, value, token)
  end
  if status > MISS then return outcome(status) end
  return found(status, value), token[0]
end

-- For bytes that are not the string itself.
local function decode_in_place(buffer, size)
  local value = values.decode(ffi.string(buffer, size))
  if value == nil then return nil end
  if type(value) ~= "string" then return nil, "the value is a " .. type(value), "not_a_string" end
  ffi.copy(buffer, value, #value)
  return #value
end

---@param key string
---@param buffer ffi.cdata* An array, or a pointer to `capacity` bytes.
---@param capacity integer
---@return integer? size, string? message, string? code, integer? size_needed
function Cache:get_into(key, buffer, capacity)
  check(key, "string", "the key")
  arguments.check_buffer(buffer, capacity)
  local size = Count()
  local status = C.pannier_get_into(handle_of(self), key, #key, buffer, capacity, size)
  if status == MISS then return nil end
  size = tonumber(size[0])
  if status == OK and values.is_encoded(buffer, size) then return decode_in_place(buffer, size) end
  if status ~= abi.STATUS.buffer_too_small then return outcome(status, size) end
  return nil, base.describe(status), abi.STATUSES[status], size
end

---@param key string
---@return number? seconds Or math.huge for a value that never expires.
function Cache:get_ttl(key)
  check(key, "string", "the key")
  local left = Unsigned()
  if C.pannier_get_ttl(handle_of(self), key, #key, left) ~= OK then return nil end
  return left[0] == abi.FOREVER and math.huge or tonumber(left[0]) / 1000
end

---@param key string
---@return boolean
function Cache:has(key)
  return C.pannier_contains(handle_of(self), check(key, "string", "the key"), #key) == OK
end
