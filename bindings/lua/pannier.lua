-- Pannier for LuaJIT, over the C ABI. See docs/lua.md.
--
-- Any allocation may run a finaliser, and that may use or close a cache. So calls share no buffers,
-- and each fetches its handle after it has allocated all that it needs.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"
local loading = require "pannier.loading"

local C, check, keep_alive = abi.library, arguments.check, abi.keep_alive
local OK, MISS = abi.STATUS.ok, abi.STATUS.miss

local Value = ffi.typeof("pannier_value")
local Stats = ffi.typeof("pannier_stats")
local Count = ffi.typeof("size_t[1]")
local Claim = ffi.typeof("pannier_claim *[1]")
local Handles = ffi.typeof("pannier_cache *[?]")
local Names = ffi.typeof("const char *[?]")

---@alias pannier.Time number|string Seconds, or text such as "10m".

---@class pannier.SetOptions
---@field ttl? pannier.Time The lifetime, or math.huge for one without end.
---@field cost? number What a miss on this key costs, in any unit.
---@field tags? string[]
---@field content_type? string A hint for compression.

---@class pannier.LoadOptions: pannier.SetOptions
---@field lock_age? pannier.Time How long to wait for another's load before running the loader too.

---Returns the value, nil if there is none, or nil and a message if it failed.
---@alias pannier.Loader fun(key: string, options: pannier.SetOptions): string?, any

---@class pannier.Cache
---@field private handle ffi.cdata*?
---@field private loads table<string, pannier.Load>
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

---@param key string
---@return string? value, string? message, string? code
function Cache:get(key)
  local value = Value()
  return found(C.pannier_get(handle_of(self), check(key, "string", "the key"), #key, value), value)
end

---@param key string
---@param loader pannier.Loader
---@param options? pannier.LoadOptions
---@return string? value, string? message, string? code
function Cache:get_or_load(key, loader, options)
  check(key, "string", "the key")
  check(loader, "function", "the loader")
  if options ~= nil then arguments.check_load_options(options) end
  local value, claim = Value(), Claim()
  local status, message
  repeat
    status, message = C.pannier_get_or_claim(handle_of(self), key, #key, 0, value, claim), nil
    if claim[0] ~= nil then
      C.pannier_release(value) -- A stale one, for which this caller loads the next.
      local request = { loads = self.loads, key = key, loader = loader, options = options or {} }
      status, message = loading.finish(claim[0], status, request, value)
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
  local put, tags
  if options ~= nil then put, tags = arguments.put_options(options) end
  local status = C.pannier_put(handle_of(self), key, #key, value, #value, put)
  keep_alive(options, tags)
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

---@return table<string, number>? stats, string? message, string? code
function Cache:stats()
  local stats, figures = Stats(ffi.sizeof(Stats)), {}
  local status = C.pannier_get_stats(handle_of(self), stats)
  for _, name in ipairs(abi.STATS) do figures[name] = tonumber(stats[name]) end
  return outcome(status, figures)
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
