-- Turns Lua's values into the C ABI's arguments. A wrong one raises an error.

local abi = require "pannier.abi"
local ffi = require "ffi"

local arguments = {}

local PutOptions = ffi.typeof("pannier_put_options")
local Tags = ffi.typeof("pannier_bytes[?]")

local OPTION_TYPES = { ttl = "number", cost = "number", tags = "table", content_type = "string" }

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
---@param seconds number
---@param what string
---@return number|ffi.cdata*
function arguments.milliseconds(seconds, what)
  if check(seconds, "number", what) ~= seconds then refuse("%s must not be NaN", what) end
  local count = math.floor(seconds * 1000 + ROUNDING_MS)
  return count >= 2 ^ 63 and abi.FOREVER or math.max(count, 0)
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
    if type(value) == "number" and value % 1 == 0 then
      value = ("%.0f"):format(value) -- tostring would give a large one an exponent.
    elseif type(value) == "number" or type(value) == "boolean" then
      value = tostring(value)
    end
    written[#written + 1] = name .. '="' .. arguments.text(value, name):gsub('"', '""') .. '"'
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

---The struct points into `given` and into the second result, so the caller keeps both alive.
---@param given pannier.SetOptions
---@return ffi.cdata* options
---@return ffi.cdata*? tags
function arguments.put_options(given)
  for name, value in pairs(check(given, "table", "the options")) do
    check(value, OPTION_TYPES[name] or refuse("there is no option '%s'", tostring(name)), name)
  end
  local options, tags = PutOptions(), nil
  options.struct_size = ffi.sizeof(PutOptions)
  options.flags = (given.ttl and abi.PUT_ZERO_TTL or 0) + (given.cost and abi.PUT_ZERO_COST or 0)
  if given.ttl then options.ttl_ms = arguments.milliseconds(given.ttl, "ttl") end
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
