-- Pannier for LuaJIT, over the C ABI. See docs/lua.md.
--
-- Any allocation may run a finaliser, and that may use or close a cache. So calls share no buffers,
-- and each fetches its handle after it has allocated all that it needs.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"
local loading = require "pannier.loading"
local entry_options = require "pannier.options"
local statistics = require "pannier.stats"
local waiting = require "pannier.waiting"

local C, check, keep_alive = abi.library, arguments.check, abi.keep_alive
local OK, MISS = abi.STATUS.ok, abi.STATUS.miss

local Value = ffi.typeof("pannier_value")
local Count = ffi.typeof("size_t[1]")
local Unsigned = ffi.typeof("uint64_t[1]")
local Signed = ffi.typeof("int64_t[1]")
local Statuses = ffi.typeof("int[?]")
local Claim = ffi.typeof("pannier_claim *[1]")
local Future = ffi.typeof("pannier_future *[1]")
local Handles = ffi.typeof("pannier_cache *[?]")
local Names = ffi.typeof("const char *[?]")

local DEFAULT_SYNC_SECONDS = 5
local PUTS_AT_ONCE = 32

---@alias pannier.Time number|string Seconds, or text such as "10m".
---@alias pannier.Integer integer|ffi.cdata* An int64_t from 2^53 on, where a number would round.

---Returns the value, nil if there is none, or nil and a message if it failed.
---@alias pannier.Loader fun(key: string, options: pannier.EntryOptions): string?, any

---@class pannier.Cache
---@field private handle ffi.cdata*?
---@field private loads table<string, pannier.Load>
---@field private server_wait number|false Unless it is false, the cache's fleet has a server.
---@field private guard userdata Closes the cache when that is collected.
local Cache = {}
Cache.__index = Cache

local function checked(cache)
  if getmetatable(cache) ~= Cache then error("pannier: call a cache's methods with a colon", 0) end
  return cache
end

local function handle_of(cache)
  return checked(cache).handle or error("pannier: the cache is closed", 0)
end

-- `result`, or else nil, the failure in words, and its name.
local function outcome(status, result, message)
  if status == OK then return result end
  return nil, message or ffi.string(C.pannier_last_error()), abi.STATUSES[status] or "unknown"
end

local function take(value)
  local bytes = ffi.string(value.data, value.size)
  C.pannier_release(value)
  return bytes
end

-- A miss is nil alone.
local function found(status, value, message)
  if status == MISS then return nil end
  return outcome(status, status == OK and take(value), message)
end

local function start_put(cache, key, value, put)
  local future = Future()
  local status = C.pannier_put_async(handle_of(cache), key, #key, value, #value, put, future)
  return status, waiting.own(future[0])
end

-- As pannier_put_many, but it may yield.
local function put_many_on_server(cache, keys, values, put, statuses)
  for first = 1, #keys, PUTS_AT_ONCE do
    local last, futures = math.min(first + PUTS_AT_ONCE - 1, #keys), {}
    for i = first, last do
      statuses[i - 1], futures[i] = start_put(cache, keys[i], values[i], put)
    end
    for i = first, last do statuses[i - 1] = waiting.finish(statuses[i - 1], futures[i]) end
  end
end

---@param key string
---@return string? value, string? message, string? code
function Cache:get(key)
  local value = Value()
  return found(C.pannier_get(handle_of(self), check(key, "string", "the key"), #key, value), value)
end

---As get, but a miss asks the fleet's server, and keeps what it finds.
---@param key string
---@return string? value, string? message, string? code
function Cache:get_through(key)
  check(key, "string", "the key")
  local value, future = Value(), Future()
  local status = C.pannier_get_through_async(handle_of(self), key, #key, future)
  return found(waiting.finish(status, waiting.own(future[0]), value), value)
end

---Waits until the fleet has this cache's writes, and this cache has the fleet's.
---@param timeout? pannier.Time By default 5 seconds.
---@return true? done, string? message, string? code
function Cache:sync(timeout)
  local milliseconds = arguments.milliseconds(timeout or DEFAULT_SYNC_SECONDS, "the timeout")
  local limit, future = arguments.time_for_c(milliseconds), Future()
  local status = C.pannier_sync_async(handle_of(self), limit, future)
  return outcome(waiting.finish(status, waiting.own(future[0])), true)
end

---A miss has a token too.
---@param key string
---@return string? value, ffi.cdata*|string token_or_message, string? code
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
  return status == OK and take(value) or nil, token[0]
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
  if status ~= abi.STATUS.buffer_too_small then return outcome(status, tonumber(size[0])) end
  return nil, ffi.string(C.pannier_describe(status)), abi.STATUSES[status], tonumber(size[0])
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
---@param loader pannier.Loader
---@param options? pannier.LoadOptions
---@return string? value, string? message, string? code
function Cache:get_or_load(key, loader, options)
  check(key, "string", "the key")
  check(loader, "function", "the loader")
  if options ~= nil then entry_options.check(options, entry_options.LOAD) end
  local value, claim = Value(), Claim()
  local status, message, own_value
  repeat
    status, message = C.pannier_get_or_claim(handle_of(self), key, #key, 0, value, claim), nil
    if claim[0] ~= nil then
      C.pannier_release(value) -- A stale one, for which this caller loads the next.
      status, message, own_value = loading.finish(claim[0], status, {
        loads = self.loads, server_wait = self.server_wait,
        key = key, loader = loader, options = options or {},
      }, value)
      if own_value then return own_value end
    end
  until status ~= abi.STATUS.load_cancelled
  return found(status, value, message)
end

---@param key string
---@param value string
---@param options? pannier.SetOptions
---@return true? stored, string? message, string? code
function Cache:set(key, value, options)
  check(key, "string", "the key")
  check(value, "string", "the value")
  local put, tags, if_value
  if options ~= nil then put, tags, if_value = entry_options.for_c(options, entry_options.SET) end
  local status
  if put and checked(self).server_wait then
    status = waiting.finish(start_put(self, key, value, put))
  else
    status = C.pannier_put(handle_of(self), key, #key, value, #value, put)
  end
  keep_alive(options, tags, if_value)
  return outcome(status, true)
end

---@param entries table<string, string>
---@param options? pannier.SetManyOptions
---@return string[]? not_stored, string? message, string? code
function Cache:set_many(entries, options)
  local keys, values, left_out = {}, {}, {}
  for key, value in pairs(check(entries, "table", "the entries")) do
    keys[#keys + 1], values[#values + 1] = key, value
  end
  local names, bodies = arguments.list(keys, "each key"), arguments.list(values, "each value")
  local put, tags = entry_options.for_c(options, entry_options.SET_MANY)
  local statuses = Statuses(#keys)
  if put and checked(self).server_wait then
    -- Another request may change the caller's options while this one waits.
    local held = entry_options.for_loader(options)
    put_many_on_server(self, keys, values, put, statuses)
    keep_alive(held)
  else
    C.pannier_put_many(handle_of(self), names, bodies, #keys, put, statuses)
  end
  keep_alive(values, options, tags)
  for i, key in ipairs(keys) do
    local status = statuses[i - 1]
    -- Other refusals are the cache's own business, but these are the caller's mistakes.
    if status == abi.STATUS.bad_cost or status == abi.STATUS.bad_tags
      or status == abi.STATUS.not_fleet_wide then
      return outcome(status, nil, ffi.string(C.pannier_describe(status)))
    end
    if status ~= OK then left_out[#left_out + 1] = key end
  end
  return left_out
end

---@param key string
---@param delta? pannier.Integer By default 1.
---@param options? pannier.IncrementOptions
---@return pannier.Integer? sum, string? message, string? code
function Cache:increment(key, delta, options)
  check(key, "string", "the key")
  local step, sum = arguments.delta(delta), Signed()
  local put, tags = entry_options.for_c(options, entry_options.INCREMENT)
  local status
  if checked(self).server_wait then
    local future = Future()
    status = C.pannier_increment_async(handle_of(self), key, #key, step, put, nil, future)
    status = waiting.finish(status, waiting.own(future[0]), nil, sum)
  else
    status = C.pannier_increment(handle_of(self), key, #key, step, put, nil, sum)
  end
  keep_alive(options, tags)
  -- Its only condition is if_present.
  local message = status == abi.STATUS.conflict and ffi.string(C.pannier_describe(MISS)) or nil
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
---@return boolean
function Cache:has(key)
  return C.pannier_contains(handle_of(self), check(key, "string", "the key"), #key) == OK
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

local pannier = { version = ffi.string(C.pannier_version()) }

---@param settings string|table<string, string|number|boolean>
---@return pannier.Cache? cache, string? message, string? code
function pannier.new(settings)
  local opened = Handles(1)
  local status = C.pannier_open(arguments.settings(settings), opened)
  if status ~= OK then return outcome(status) end
  -- A finaliser on the handle itself would leave it dangling for other objects' finalisers.
  local cache = setmetatable({ handle = opened[0], loads = {}, guard = newproxy(true) }, Cache)
  getmetatable(cache.guard).__gc = function() cache:close() end
  cache.server_wait = waiting.for_server(cache.handle)
  return cache
end

---@param caches table<string, pannier.Cache> Each name becomes the label `cache`.
---@return string? page, string? message, string? code
function pannier.prometheus(caches)
  local labels = {}
  for name, cache in pairs(check(caches, "table", "the caches")) do
    labels[#labels + 1] = arguments.text(name, "a cache's name")
    if getmetatable(cache) ~= Cache then error(("pannier: %q is no cache"):format(name), 0) end
  end
  local handles, names, page = Handles(#labels), Names(#labels), Value()
  for i, name in ipairs(labels) do handles[i - 1], names[i - 1] = handle_of(caches[name]), name end
  local status = C.pannier_stats_prometheus(handles, names, #labels, page)
  keep_alive(caches, labels)
  return found(status, page)
end

return pannier
