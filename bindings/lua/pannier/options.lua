-- The options that each call takes, and their form for the C ABI. A wrong one raises an error.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"

local check, refuse = arguments.check, arguments.refuse

local options = {}

local PutOptions = ffi.typeof("pannier_put_options")
local Token = ffi.typeof("uint64_t")

---@class pannier.EntryOptions
---@field ttl? pannier.Time The lifetime, or math.huge for one without end.
---@field cost? number What a miss on this key costs, in any unit.
---@field tags? string[]
---@field content_type? string A hint for compression.

---@class pannier.SetManyOptions: pannier.EntryOptions
---@field if_absent? boolean Set only if the key has no value.
---@field if_present? boolean Set only if the key has a value.
---@field keep_ttl? boolean If the key has a value, expire when that would have.
---@field keep_tags? boolean If the key has a value, have its tags as well as `tags`.

---@class pannier.SetOptions: pannier.SetManyOptions
---@field if_value? pannier.Value Set only if the key has this value.
---@field if_token? ffi.cdata* Set only if nobody has written the key since get_with_token.

---@class pannier.IncrementOptions The lifetime, cost and tags are for a new counter.
---@field ttl? pannier.Time
---@field cost? number
---@field tags? string[]
---@field if_present? boolean Fail if the key has no value, instead of starting at 0.

---@class pannier.LoaderOptions: pannier.EntryOptions
---@field neg_ttl? pannier.Time How long to remember that the loader found no value.

---@class pannier.LoadOptions: pannier.LoaderOptions
---@field timeout? pannier.Time How long to wait for another's load before giving up.
---@field load_timeout? pannier.Time How long this caller's own loader may run.
---@field lock_age? pannier.Time How long to wait for another's load before running the loader too.

local function extend(base, types)
  for name, wanted in pairs(base) do types[name] = wanted end
  return types
end

-- Each option's type: one of Lua's, or one that CHECKS has.
options.ENTRY = { ttl = "time", cost = "number", tags = "tags", content_type = "text" }
options.LOADER = extend(options.ENTRY, { neg_ttl = "time" })
options.LOAD =
  extend(options.LOADER, { lock_age = "time", timeout = "time", load_timeout = "time" })
options.SET_MANY = extend(options.ENTRY, {
  if_absent = "boolean", if_present = "boolean", keep_ttl = "boolean", keep_tags = "boolean",
})
options.SET = extend(options.SET_MANY, { if_value = "value", if_token = "token" })
options.INCREMENT = { ttl = "time", cost = "number", tags = "tags", if_present = "boolean" }

local CHECKS = { time = arguments.milliseconds, text = arguments.text }

function CHECKS.value() end -- It is checked as it is encoded.

function CHECKS.tags(tags, name)
  local place = 0
  for _ in pairs(check(tags, "table", name)) do
    place = place + 1
    check(tags[place], "string", "each in the list of tags")
  end
end

function CHECKS.token(token, name)
  if type(token) ~= "cdata" or not ffi.istype(Token, token) then
    refuse("%s must be a token from get_with_token, not %s", name, type(token))
  end
end

---@param given table
---@param types table<string, string> One of the tables above.
function options.check(given, types)
  for name, value in pairs(check(given, "table", "the options")) do
    local wanted = types[name] or refuse("there is no option '%s'", tostring(name))
    if CHECKS[wanted] then CHECKS[wanted](value, name) else check(value, wanted, name) end
  end
end

local function copy_of(tags)
  local copy = {}
  for place, tag in pairs(tags) do copy[place] = tag end
  return copy
end

---A copy of the entry's options, which a loader may change.
---@param given pannier.LoaderOptions
---@return pannier.LoaderOptions
function options.for_loader(given)
  local copy = {}
  for name in pairs(options.LOADER) do copy[name] = given[name] end
  copy.tags = copy_of(given.tags or {})
  return copy
end

local function flags_of(given)
  return (given.ttl and abi.PUT_ZERO_TTL or 0) + (given.cost and abi.PUT_ZERO_COST or 0)
    + (given.if_absent and abi.PUT_IF_ABSENT or 0) + (given.if_present and abi.PUT_IF_PRESENT or 0)
    + (given.keep_ttl and abi.PUT_KEEP_TTL or 0) + (given.keep_tags and abi.PUT_KEEP_TAGS or 0)
    + (given.if_token and abi.PUT_IF_TOKEN or 0)
end

---It leaves `if_value` to the caller. Another request may change `given` while this one waits, so
---the struct points only into `held`, which the caller keeps alive.
---@param given? pannier.SetOptions
---@param types table<string, string> One of the tables above.
---@return ffi.cdata*? put
---@return table? held
function options.for_c(given, types)
  if given == nil then return nil end
  options.check(given, types)
  local put, held = PutOptions(), { content_type = given.content_type }
  put.struct_size, put.flags = ffi.sizeof(PutOptions), flags_of(given)
  if given.ttl then put.ttl_ms = arguments.time_for_c(arguments.milliseconds(given.ttl, "ttl")) end
  if given.cost then put.cost = given.cost end
  if given.content_type then put.content_type = held.content_type end
  if given.tags then
    held.tags = copy_of(given.tags)
    held.tag_array, put.tag_count = arguments.list(held.tags, "each in the list of tags")
    put.tags = held.tag_array
  end
  if given.if_token then put.if_token = given.if_token end
  return put, held
end

return options
