-- Pannier for LuaJIT, over the C ABI. See docs/lua.md.
--
-- Any allocation may run a finaliser, and that may use or close a cache. So calls share no buffers,
-- and each fetches its handle after it has allocated all that it needs.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"

local C, OK, check = abi.library, abi.OK, arguments.check

local Value = ffi.typeof("pannier_value")
local Stats = ffi.typeof("pannier_stats")
local Count = ffi.typeof("size_t[1]")
local Handle = ffi.typeof("pannier_cache *[1]")
local Name = ffi.typeof("const char *[1]")

---@class pannier.SetOptions
---@field ttl? number The lifetime in seconds, or math.huge for one without end.
---@field cost? number What a miss on this key costs, in any unit.
---@field tags? string[]
---@field content_type? string A hint for compression.

---@class pannier.Cache
---@field private handle ffi.cdata*?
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
local function outcome(status, result)
  if status == OK then return result end
  return nil, ffi.string(C.pannier_last_error()), abi.STATUSES[status] or "unknown"
end

local function take(value)
  local bytes = ffi.string(value.data, value.size)
  C.pannier_release(value)
  return bytes
end

-- The collector does not see pointers in C structs. Naming their targets here keeps them alive.
local function keep_alive() end

---@param key string
---@return string? value
function Cache:get(key)
  local value = Value()
  if C.pannier_get(handle_of(self), check(key, "string", "the key"), #key, value) ~= OK then
    return nil
  end
  return take(value)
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
function Cache:erase_tag(tag)
  return outcome(C.pannier_erase_tag(handle_of(self), check(tag, "string", "the tag"), #tag), true)
end

---@param prefix string
---@return integer? erased, string? message, string? code
function Cache:erase_prefix(prefix)
  check(prefix, "string", "the prefix")
  local erased = Count()
  local status = C.pannier_erase_prefix(handle_of(self), prefix, #prefix, erased)
  return outcome(status, tonumber(erased[0]))
end

---@return true? done, string? message, string? code
function Cache:clear() return outcome(C.pannier_clear(handle_of(self)), true) end

---@return true? done, string? message, string? code
function Cache:maintain() return outcome(C.pannier_maintain(handle_of(self)), true) end

---@param seconds number
---@return true? done, string? message, string? code
function Cache:advance_clock(seconds)
  local milliseconds = arguments.milliseconds(seconds, "the time")
  if seconds < 0 then error("pannier: the clock cannot go back", 0) end
  return outcome(C.pannier_advance_clock(handle_of(self), milliseconds), true)
end

---@return table<string, number>? stats, string? message, string? code
function Cache:stats()
  local stats, figures = Stats(ffi.sizeof(Stats)), {}
  local status = C.pannier_get_stats(handle_of(self), stats)
  for _, name in ipairs(abi.STATS) do figures[name] = tonumber(stats[name]) end
  return outcome(status, figures)
end

---@param name string The value of the label `cache`.
---@return string? page, string? message, string? code
function Cache:prometheus(name)
  local caches, names, page = Handle(), Name(), Value()
  names[0] = arguments.text(name, "the name")
  caches[0] = handle_of(self)
  local status = C.pannier_stats_prometheus(caches, names, 1, page)
  keep_alive(self, name)
  return outcome(status, status == OK and take(page))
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
  local opened = Handle()
  local status = C.pannier_open(arguments.settings(settings), opened)
  if status ~= OK then return outcome(status) end
  -- A finaliser on the handle itself would leave it dangling for other objects' finalisers.
  local cache = setmetatable({ handle = opened[0], guard = newproxy(true) }, Cache)
  getmetatable(cache.guard).__gc = function() cache:close() end
  return cache
end

return pannier
