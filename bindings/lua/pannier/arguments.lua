-- Turns Lua's values into the C ABI's arguments. A wrong one raises an error.

local abi = require "pannier.abi"
local ffi = require "ffi"

local arguments = {}

local PutOptions = ffi.typeof("pannier_put_options")
local Tags = ffi.typeof("pannier_bytes[?]")
local Time = ffi.typeof("uint64_t[1]")

-- Each option's type. A time is a number or a string.
local SET_OPTIONS = { ttl = "time", cost = "number", tags = "table", content_type = "string" }
local LOAD_OPTIONS = setmetatable({ lock_age = "time" }, { __index = SET_OPTIONS })

-- For these a number is seconds. The library wants a unit.
local TIME_SETTINGS = {
  ttl = true, idle = true, stale_while_revalidate = true, stale_if_error = true,
  maintenance = true, ["lru-k.retain"] = true, ["static.period"] = true,
}
local LONGEST_SETTING_MS = 2 ^ 53

-- 1.001 * 1000 falls short of 1001 by less than this.
local ROUNDING_MS = 1e-6

local function refuse(message, ...)
  error("pannier: " .. message:format(...), 0)
end

---@generic T
---@param value T
---@param wanted string
---@param what string
---@return T
function arguments.check(value, wanted, what)
  if type(value) ~= wanted then refuse("%s must be a %s, not %s", what, wanted, type(value)) end
  return value
end

local check = arguments.check

---A string that C reads up to its first NUL.
---@param text string
---@param what string
---@return string
function arguments.text(text, what)
  if check(text, "string", what):find("\0", 1, true) then refuse("%s must hold no NUL", what) end
  return text
end

---Rounds down, so that no lifetime is lengthened.
---@param time pannier.Time
---@param what string
---@return number
function arguments.milliseconds(time, what)
  if type(time) == "string" then
    local count = Time()
    if abi.library.pannier_parse_time(arguments.text(time, what), count) ~= abi.STATUS.ok then
      refuse("%s must be seconds or a time such as '10m', not %q", what, time)
    end
    return tonumber(count[0])
  end
  if check(time, "number", what) ~= time then refuse("%s must not be NaN", what) end
  return math.floor(time * 1000 + ROUNDING_MS)
end

---@param milliseconds number
---@return number|ffi.cdata*
function arguments.time_for_c(milliseconds)
  return milliseconds >= 2 ^ 63 and abi.FOREVER or math.max(milliseconds, 0)
end

local function setting_text(name, value)
  if type(value) == "number" and TIME_SETTINGS[name] and value > 0 then
    -- At least 1, since 0 turns the setting off.
    local count = math.max(arguments.milliseconds(value, name), 1)
    return ("%.0fms"):format(math.min(count, LONGEST_SETTING_MS))
  elseif type(value) == "number" and value % 1 == 0 then
    return ("%.0f"):format(value) -- tostring would give a large one an exponent.
  elseif type(value) == "number" or type(value) == "boolean" then
    return tostring(value)
  end
  return arguments.text(value, name)
end

---@param settings string|table<string, string|number|boolean>
---@return string
function arguments.settings(settings)
  if type(settings) ~= "table" then return arguments.text(settings, "the settings") end
  local written = {}
  for name, value in pairs(settings) do
    if not check(name, "string", "a setting's name"):find("^[%w._-]+$") then
      refuse("%q is no setting's name", name)
    end
    written[#written + 1] = name .. '="' .. setting_text(name, value):gsub('"', '""') .. '"'
  end
  return table.concat(written, " ")
end

local function tags_of(list)
  local count = 0
  for _ in pairs(list) do count = count + 1 end
  local tags = Tags(count)
  for i = 1, count do
    local tag = check(list[i], "string", "each in the list of tags")
    tags[i - 1].data, tags[i - 1].size = tag, #tag
  end
  return tags, count
end

local function check_options(given, types)
  for name, value in pairs(check(given, "table", "the options")) do
    local wanted = types[name] or refuse("there is no option '%s'", tostring(name))
    if wanted == "time" then arguments.milliseconds(value, name) else check(value, wanted, name) end
  end
end

---@param given pannier.LoadOptions
function arguments.check_load_options(given) check_options(given, LOAD_OPTIONS) end

---A copy of the entry's options, which a loader may change.
---@param given pannier.LoadOptions
---@return pannier.SetOptions
function arguments.for_loader(given)
  local copy = {}
  for name in pairs(SET_OPTIONS) do copy[name] = given[name] end
  copy.tags = {}
  for place, tag in pairs(given.tags or {}) do copy.tags[place] = tag end
  return copy
end

---The struct points into `given` and into the second result, so the caller keeps both alive.
---@param given pannier.SetOptions
---@return ffi.cdata* options
---@return ffi.cdata*? tags
function arguments.put_options(given)
  check_options(given, SET_OPTIONS)
  local options, tags = PutOptions(), nil
  options.struct_size = ffi.sizeof(PutOptions)
  options.flags = (given.ttl and abi.PUT_ZERO_TTL or 0) + (given.cost and abi.PUT_ZERO_COST or 0)
  if given.ttl then
    options.ttl_ms = arguments.time_for_c(arguments.milliseconds(given.ttl, "ttl"))
  end
  if given.cost then options.cost = given.cost end
  if given.content_type then
    options.content_type = arguments.text(given.content_type, "content_type")
  end
  if given.tags then
    tags, options.tag_count = tags_of(given.tags)
    options.tags = tags
  end
  return options, tags
end

return arguments
