-- The methods that change or delete values.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local entry_options = require "pannier.options"
local ffi = require "ffi"
local values = require "pannier.values"
local waiting = require "pannier.waiting"

local C, Cache, check, keep_alive = abi.library, base.Cache, arguments.check, abi.keep_alive
local OK, MISS = abi.STATUS.ok, abi.STATUS.miss
local checked, handle_of, outcome = base.checked, base.handle_of, base.outcome
local Count, Future = abi.Count, abi.Future

local Signed = ffi.typeof("int64_t[1]")
local Statuses = ffi.typeof("int[?]")

local PUTS_AT_ONCE = 32

local function encoded(value, what)
  local bytes, reason = values.encode(value)
  return bytes or arguments.refuse("%s cannot be stored: %s", what, reason)
end

local function start_put(cache, key, bytes, put)
  local future = Future()
  local status = C.pannier_put_async(handle_of(cache), key, #key, bytes, #bytes, put, future)
  return status, waiting.own(future[0])
end

-- As pannier_put_many, but it may yield.
local function put_many_on_server(cache, keys, bodies, put, statuses)
  for first = 1, #keys, PUTS_AT_ONCE do
    local last, futures = math.min(first + PUTS_AT_ONCE - 1, #keys), {}
    for i = first, last do
      statuses[i - 1], futures[i] = start_put(cache, keys[i], bodies[i], put)
    end
    for i = first, last do statuses[i - 1] = waiting.finish(statuses[i - 1], futures[i]) end
  end
end

-- The bytes that the key must have for its value to equal `wanted`. Equal tables may differ in
-- their bytes, so for a table these are the key's present ones, if they match.
local function bytes_to_match(cache, key, wanted)
  local bytes = encoded(wanted, "if_value")
  if type(wanted) ~= "table" then return bytes end
  local value, future = abi.Value(), Future()
  local get = cache.server_wait and C.pannier_get_with_token_async or C.pannier_get_through_async
  local status = get(handle_of(cache), key, #key, future)
  if waiting.finish(status, waiting.own(future[0]), value) ~= OK then return bytes end
  local present = base.take(value)
  return values.are_equal(present, bytes) and present or bytes
end

local function put_with_options(cache, key, bytes, options)
  local put, held = entry_options.for_c(options, entry_options.SET)
  if options.if_value ~= nil then
    held.if_value = { bytes_to_match(cache, key, options.if_value) }
    held.if_value_array = arguments.list(held.if_value, "if_value")
    put.if_value = held.if_value_array
  end
  local status
  if cache.server_wait then
    status = waiting.finish(start_put(cache, key, bytes, put))
  else
    status = C.pannier_put(handle_of(cache), key, #key, bytes, #bytes, put)
  end
  keep_alive(held)
  return status
end

---@param key string
---@param value pannier.Value
---@param options? pannier.SetOptions
---@return true? stored, string? message, string? code
function Cache:set(key, value, options)
  check(key, "string", "the key")
  local bytes = encoded(value, "the value")
  if options == nil then
    return outcome(C.pannier_put(handle_of(self), key, #key, bytes, #bytes, nil), true)
  end
  return outcome(put_with_options(checked(self), key, bytes, options), true)
end

---@param entries table<string, pannier.Value>
---@param options? pannier.SetManyOptions
---@return string[]? not_stored, string? message, string? code
function Cache:set_many(entries, options)
  local keys, bodies, left_out = {}, {}, {}
  for key, value in pairs(check(entries, "table", "the entries")) do
    keys[#keys + 1], bodies[#bodies + 1] = key, encoded(value, "a value")
  end
  local key_array, body_array = arguments.list(keys, "each key"), arguments.list(bodies, "a value")
  local put, held = entry_options.for_c(options, entry_options.SET_MANY)
  local statuses = Statuses(#keys)
  if put and checked(self).server_wait then
    put_many_on_server(self, keys, bodies, put, statuses)
  else
    C.pannier_put_many(handle_of(self), key_array, body_array, #keys, put, statuses)
  end
  keep_alive(bodies, held)
  for i, key in ipairs(keys) do
    local status = statuses[i - 1]
    -- Other refusals are the cache's own business, but these are the caller's mistakes.
    if status == abi.STATUS.bad_cost or status == abi.STATUS.bad_tags
      or status == abi.STATUS.not_fleet_wide then
      return outcome(status, nil, base.describe(status))
    end
    if status ~= OK then left_out[#left_out + 1] = key end
  end
  return left_out
end

local function add(cache, key, step, put, prefix, sum)
  if not checked(cache).server_wait then
    return C.pannier_increment(handle_of(cache), key, #key, step, put, prefix, sum)
  end
  local future = Future()
  local status = C.pannier_increment_async(handle_of(cache), key, #key, step, put, prefix, future)
  return waiting.finish(status, waiting.own(future[0]), nil, sum)
end

---@param key string
---@param delta? pannier.Integer By default 1.
---@param options? pannier.IncrementOptions
---@return pannier.Integer? sum, string? message, string? code
function Cache:increment(key, delta, options)
  check(key, "string", "the key")
  local step, sum = arguments.delta(delta), Signed()
  local put, held = entry_options.for_c(options, entry_options.INCREMENT)
  -- A new counter is plain digits, as in other languages. One that was set as a number stays one.
  local status = add(self, key, step, put, nil, sum)
  if status == abi.STATUS.not_a_number then
    status = add(self, key, step, put, values.INTEGER_PREFIX, sum)
  end
  keep_alive(held)
  -- Its only condition is if_present.
  local message = status == abi.STATUS.conflict and base.describe(MISS) or nil
  return outcome(status, status == OK and arguments.integer_for_lua(sum[0]), message)
end

---@param key string
---@param ttl pannier.Time
---@return boolean? was_there, string? message, string? code
function Cache:touch(key, ttl)
  check(key, "string", "the key")
  local milliseconds = arguments.time_for_c(arguments.milliseconds(ttl, "ttl"))
  local status
  if checked(self).server_wait then
    local future = Future()
    status = C.pannier_touch_async(handle_of(self), key, #key, milliseconds, future)
    status = waiting.finish(status, waiting.own(future[0]))
  else
    status = C.pannier_touch(handle_of(self), key, #key, milliseconds)
  end
  if status == MISS then return false end
  return outcome(status, true)
end

---@param key string
---@return boolean was_there
function Cache:delete(key)
  return C.pannier_erase(handle_of(self), check(key, "string", "the key"), #key) == OK
end

---@param keys string[]
---@return integer? deleted, string? message, string? code
function Cache:delete_many(keys)
  local names, count = arguments.list(check(keys, "table", "the keys"), "each in the list of keys")
  local erased = Count()
  local status = C.pannier_erase_many(handle_of(self), names, count, erased)
  keep_alive(keys)
  return outcome(status, tonumber(erased[0]))
end

---@param tag string
---@return true? done, string? message, string? code
function Cache:delete_tag(tag)
  return outcome(C.pannier_erase_tag(handle_of(self), check(tag, "string", "the tag"), #tag), true)
end

---@param prefix string
---@return integer? deleted, string? message, string? code
function Cache:delete_prefix(prefix)
  check(prefix, "string", "the prefix")
  local erased = Count()
  local status = C.pannier_erase_prefix(handle_of(self), prefix, #prefix, erased)
  return outcome(status, tonumber(erased[0]))
end

---@return true? done, string? message, string? code
function Cache:clear() return outcome(C.pannier_clear(handle_of(self)), true) end
