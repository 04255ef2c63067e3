-- Turns Lua's values into the C ABI's arguments. A wrong one raises an error.

local abi = require "pannier.abi"
local ffi = require "ffi"

local arguments = {}

local List = ffi.typeof("pannier_bytes[?]")
local Int64 = ffi.typeof("int64_t")
local Time = ffi.typeof("uint64_t[1]")

local POINTER_SIZE = ffi.sizeof("void *")

-- For these a number is seconds. The library wants a unit.
local TIME_SETTINGS = {
  ttl = true, idle = true, stale_while_revalidate = true, stale_if_error = true,
  stale_if_timeout = true, lock_age = true, maintenance = true, ["lru-k.retain"] = true,
  ["static.period"] = true, ["fleet.max_stale"] = true, ["fleet.timeout"] = true,
}
local SIZE_SETTINGS = { budget = true, max_value_size = true, ["trace.max_size"] = true }
local LONGEST_SETTING_MS = 2 ^ 53

-- 1.001 * 1000 falls short of 1001 by less than this.
local ROUNDING_MS = 1e-6

-- From here on a number may be a neighbouring integer that was rounded.
local FIRST_INEXACT = 2 ^ 53
arguments.FIRST_INEXACT = FIRST_INEXACT

function arguments.refuse(message, ...)
  error("pannier: " .. message:format(...), 0)
end

local refuse = arguments.refuse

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
  elseif type(value) == "number" and SIZE_SETTINGS[name] and value >= 1 then
    return ("%.0f"):format(math.floor(value))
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
  for spelling, value in pairs(settings) do
    if not check(spelling, "string", "a setting's name"):find("^[%w._-]+$") then
      refuse("%q is no setting's name", spelling)
    end
    local name = spelling:gsub("^fleet_", "fleet.")
    written[#written + 1] = name .. '="' .. setting_text(name, value):gsub('"', '""') .. '"'
  end
  return table.concat(written, " ")
end

---The array points into the list's strings, so the caller keeps the list alive.
---@param list string[]
---@param what string
---@return ffi.cdata* array
---@return integer count
function arguments.list(list, what)
  local count = 0
  for _ in pairs(list) do count = count + 1 end
  local array = List(count)
  for i = 1, count do
    local item = check(list[i], "string", what)
    array[i - 1].data, array[i - 1].size = item, #item
  end
  return array, count
end

---@param delta? pannier.Integer
---@return pannier.Integer
function arguments.delta(delta)
  if delta == nil then return 1 end
  if type(delta) == "cdata" and ffi.istype(Int64, delta) then return delta end
  if type(delta) ~= "number" or delta % 1 ~= 0 or math.abs(delta) >= FIRST_INEXACT then
    local given = type(delta) == "string" and "a string" or tostring(delta)
    refuse("the delta must be a whole number below 2^53 or an int64_t, not %s", given)
  end
  return delta
end

---A number where that is exact, or else the int64_t itself.
---@param integer ffi.cdata*
---@return pannier.Integer
function arguments.integer_for_lua(integer)
  local number = tonumber(integer)
  return math.abs(number) < FIRST_INEXACT and number or integer
end

---@param buffer ffi.cdata*
---@param capacity integer
function arguments.check_buffer(buffer, capacity)
  check(buffer, "cdata", "the buffer")
  if check(capacity, "number", "the capacity") < 0 or capacity % 1 ~= 0 then
    refuse("the capacity must be a whole number of bytes, not %s", tostring(capacity))
  end
  -- A pointer's own size says nothing of the room behind it.
  local size = ffi.sizeof(buffer)
  if size and size ~= POINTER_SIZE and capacity > size then
    refuse("the capacity is %.0f, but the buffer has %.0f bytes", capacity, size)
  end
end

return arguments
