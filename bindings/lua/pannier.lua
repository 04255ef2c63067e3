-- Pannier for LuaJIT, over the C ABI. See docs/lua.md.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local ffi = require "ffi"

require "pannier.loading"
require "pannier.operating"
require "pannier.reading"
require "pannier.writing"

local C, Cache, OK = abi.library, base.Cache, abi.STATUS.ok

local Handles = ffi.typeof("pannier_cache *[?]")
local Names = ffi.typeof("const char *[?]")

local DEFAULT_LOCK_AGE = "5s" -- That of nginx's own proxy_cache_lock_age.
local DEFAULT_FLEET_TIMEOUT = "100ms"

-- What the library may take, beyond fleet.timeout, to give up on the server.
local SERVER_MARGIN_MS = 50

-- In milliseconds. The library's text leaves out a setting that has its default.
local function time_setting(handle, name, default)
  local pattern = " " .. name:gsub("%.", "%%.") .. "=([%w.]+)"
  local time = ffi.string(C.pannier_settings(handle)):match(pattern)
  return arguments.milliseconds(time or default, name)
end

local pannier = { version = ffi.string(C.pannier_version()) }

---@param settings string|table<string, string|number|boolean>
---@return pannier.Cache? cache, string? message, string? code
function pannier.new(settings)
  local opened = Handles(1)
  local status = C.pannier_open(arguments.settings(settings), opened)
  if status ~= OK then return base.outcome(status) end
  local handle = opened[0]
  local cache = setmetatable({
    handle = handle,
    loads = setmetatable({}, { __mode = "v" }),
    lock_age = time_setting(handle, "lock_age", DEFAULT_LOCK_AGE),
    server_wait = C.pannier_has_server(handle) ~= 0
      and time_setting(handle, "fleet.timeout", DEFAULT_FLEET_TIMEOUT) + SERVER_MARGIN_MS,
    -- A finaliser on the handle itself would leave it dangling for other objects' finalisers.
    guard = newproxy(true),
  }, Cache)
  getmetatable(cache.guard).__gc = function() cache:close() end
  return cache
end

---@param caches table<string, pannier.Cache> Each name becomes the label `cache`.
---@return string? page, string? message, string? code
function pannier.prometheus(caches)
  local labels = {}
  for name, cache in pairs(arguments.check(caches, "table", "the caches")) do
    labels[#labels + 1] = arguments.text(name, "a cache's name")
    if getmetatable(cache) ~= Cache then arguments.refuse("%q is no cache", name) end
  end
  local handles, names, page = Handles(#labels), Names(#labels), abi.Value()
  for i, name in ipairs(labels) do
    handles[i - 1], names[i - 1] = base.handle_of(caches[name]), name
  end
  local status = C.pannier_stats_prometheus(handles, names, #labels, page)
  abi.keep_alive(caches, labels)
  return base.outcome(status, status == OK and base.take(page))
end

return pannier
