-- One caller's part in a load, from its miss until it has an outcome.
--
-- Only the caller's coroutine holds its call. If nginx drops that coroutine, the collector frees
-- the claim, which cancels the caller's load. No function with a call in hand makes a closure:
-- nginx reuses a dropped stack without closing its upvalues, which would then be another request's.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local base = require "pannier.base"
local coroutines = require "pannier.coroutines"
local entry_options = require "pannier.options"
local ffi = require "ffi"
local waiting = require "pannier.waiting"

local C, STATUS = abi.library, abi.STATUS

---The loaders that run for one load of the library's.
---@class pannier.Load
---@field running table<pannier.Call, true> Weak. Some may have been dropped.
---@field latest table? Changes whenever a loader starts that is worth waiting for.
---@field bytes string? The value that was stored first.

---@class pannier.Call
---@field cache pannier.Cache
---@field key string
---@field loader pannier.Loader
---@field options pannier.LoaderOptions
---@field lock_age number In milliseconds, as are the next two.
---@field deadline number When it stops waiting for another's load, by waiting.now.
---@field load_timeout number?
---@field claim ffi.cdata*?
---@field stale string? What may be served while the load runs.
---@field is_waiting boolean?
---@field load pannier.Load? While its loader runs.
---@field thread thread? Where its loader runs, unless that is the main thread.
---@field spawner thread? The loader's coroutine that spawned this call's own.
---@field request string? Names the main request in which its loader runs.
local Call = {}
Call.__index = Call

local WEAK_KEYS = { __mode = "k" }

---@param cache pannier.Cache
---@param options pannier.LoadOptions
---@return number milliseconds
function Call.lock_age_of(cache, options)
  return options.lock_age and arguments.milliseconds(options.lock_age, "lock_age") or cache.lock_age
end

---It copies the options, which another request may change while this one waits.
---@param cache pannier.Cache
---@param key string
---@param loader pannier.Loader
---@param options pannier.LoadOptions
---@return pannier.Call
function Call.new(cache, key, loader, options)
  local timeout, load_timeout = options.timeout, options.load_timeout
  return setmetatable({
    cache = cache, key = key, loader = loader, options = entry_options.for_loader(options),
    lock_age = Call.lock_age_of(cache, options),
    deadline = timeout and waiting.now() + arguments.milliseconds(timeout, "timeout") or math.huge,
    load_timeout = load_timeout and arguments.milliseconds(load_timeout, "load_timeout"),
  }, Call)
end

---The load of this key that began last in this process, while it has loaders.
---@return pannier.Load?
function Call:current_load() return self.cache.loads[self.key] end

---Lists the call as a loader that runs in this coroutine.
---@param load pannier.Load? The one that it takes over.
function Call:begin_loading(load)
  load = load or { running = setmetatable({}, WEAK_KEYS) }
  load.running[self] = true
  -- One that cannot yield has ended before any waiter looks, and is no reason to wait longer.
  if self.claim and coroutines.can_yield() then load.latest = {} end
  self.load, self.thread, self.cache.loads[self.key] = load, coroutines.running(), load
end

-- The status, with the value's bytes or the failure's message.
local function result(status, value)
  if status == STATUS.ok then return status, base.take(value) end
  if status == STATUS.miss or status == STATUS.load then return status end
  return status, ffi.string(C.pannier_last_error())
end

---@param milliseconds number How long to block.
---@return integer status That of pannier_claim_wait.
---@return string? bytes_or_message
function Call:outcome(milliseconds)
  local value = abi.Value()
  return result(C.pannier_claim_wait(self.claim, arguments.time_for_c(milliseconds), value), value)
end

---@param milliseconds number
function Call:limit_lock_age(milliseconds)
  C.pannier_claim_limit_lock_age(self.claim, arguments.time_for_c(milliseconds))
end

---@return integer status OK with the stale value, or else TIMED_OUT.
---@return string bytes_or_message
function Call:give_up()
  local value = abi.Value()
  return result(C.pannier_claim_give_up(self.claim, value), value)
end

---@param claim ffi.cdata*
function Call:own_claim(claim) self.claim = ffi.gc(claim, C.pannier_claim_free) end

---Frees its claim, and takes it off the list of loaders.
function Call:finish()
  local claim, load = self.claim, self.load
  self.claim, self.load, self.thread = nil, nil, nil
  if claim then C.pannier_claim_free(ffi.gc(claim, nil)) end
  if not load then return end
  load.running[self] = nil
  local is_over = load.bytes or not next(load.running)
  if is_over and self:current_load() == load then self.cache.loads[self.key] = nil end
end

return Call
