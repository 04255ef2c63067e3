-- The options that each call takes, and their form for the C ABI. A wrong one raises an error.

local abi = require "pannier.abi"
local arguments = require "pannier.arguments"
local ffi = require "ffi"

local check, refuse = arguments.check, arguments.refuse

local options = {}

local PutOptions = ffi.typeof("pannier_put_options")
local OneValue = ffi.typeof("pannier_bytes[1]")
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
---@field if_value? string Set only if the key has this value.
---@field if_token? ffi.cdata* Set only if nobody has written the key since get_with_token.

---@class pannier.IncrementOptions The lifetime, cost and tags are for a new counter.
---@field ttl? pannier.Time
---@field cost? number
---@field tags? string[]
---@field if_present? boolean Fail if the key has no value, instead of starting at 0.

---@class pannier.LoadOptions: pannier.EntryOptions
---@field lock_age? pannier.Time How long to wait for another's load before running the loader too.

local function extend(base, types)
  for name, wanted in pairs(base) do types[name] = wanted end
  return types
end

-- Each option's type. A time is a number or a string.
options.ENTRY = { ttl = "time", cost = "number", tags = "table", content_type = "string" }
options.LOAD = extend(options.ENTRY, { lock_age = "time" })
options.SET_MANY = extend(options.ENTRY, {
  if_absent = "boolean", if_present = "boolean", keep_ttl = "boolean", keep_tags = "boolean",
})
options.SET = extend(options.SET_MANY, { if_value = "string", if_token = "token" })
options.INCREMENT = { ttl = "time", cost = "number", tags = "table", if_present = "boolean" }

---@param given table
---@param types table<string, string> One of the tables above.
function options.check(given, types)
  for name, value in pairs(check(given, "table", "the options")) do
    local wanted = types[name] or refuse("there is no option '%s'", tostring(name))
    if wanted == "time" then
      arguments.milliseconds(value, name)
    elseif wanted ~= "token" then
      check(value, wanted, name)
    elseif type(value) ~= "cdata" or not ffi.istype(Token, value) then
      refuse("%s must be a token from get_with_token, not %s", name, type(value))
    end
  end
end

---A copy of the entry's options, which a loader may change.
---@param given pannier.LoadOptions
---@return pannier.EntryOptions
function options.for_loader(given)
  local copy = {}
  for name in pairs(options.ENTRY) do copy[name] = given[name] end
  copy.tags = {}
  for place, tag in pairs(given.tags or {}) do copy.tags[place] = tag end
  return copy
end

local function flags_of(given)
  return (given.ttl and abi.PUT_ZERO_TTL or 0) + (given.cost and abi.PUT_ZERO_COST or 0)
    + (given.if_absent and abi.PUT_IF_ABSENT or 0) + (given.if_present and abi.PUT_IF_PRESENT or 0)
    + (given.keep_ttl and abi.PUT_KEEP_TTL or 0) + (given.keep_tags and abi.PUT_KEEP_TAGS or 0)
    + (given.if_token and abi.PUT_IF_TOKEN or 0)
end

---The struct points into `given` and into the other results, so the caller keeps them all alive.
---@param given? pannier.SetOptions
---@param types table<string, string> One of the tables above.
---@return ffi.cdata*? put
---@return ffi.cdata*? tags
---@return ffi.cdata*? if_value
function options.for_c(given, types)
  if given == nil then return nil end
  options.check(given, types)
  local put, tags, if_value = PutOptions(), nil, nil
  put.struct_size, put.flags = ffi.sizeof(PutOptions), flags_of(given)
  if given.ttl then put.ttl_ms = arguments.time_for_c(arguments.milliseconds(given.ttl, "ttl")) end
  if given.cost then put.cost = given.cost end
  if given.content_type then
    put.content_type = arguments.text(given.content_type, "content_type")
  end
  if given.tags then
    tags, put.tag_count = arguments.list(given.tags, "each in the list of tags")
    put.tags = tags
  end
  if given.if_value then
    if_value = OneValue()
    if_value[0].data, if_value[0].size = given.if_value, #given.if_value
    put.if_value = if_value
  end
  if given.if_token then put.if_token = given.if_token end
  return put, tags, if_value
end

return options
