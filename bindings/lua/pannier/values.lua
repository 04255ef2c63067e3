-- Lua's values as bytes. A string is itself. Any other value stands behind a mark and a letter,
-- which docs/lua.md lists.

local arguments = require "pannier.arguments"
local bit = require "bit"
local ffi = require "ffi"

-- LuaJIT has had it since 2021. Strings and whole numbers work without it.
local has_buffer, buffer = pcall(require, "string.buffer")

---@alias pannier.Value string|number|boolean|table|ffi.cdata*|lightuserdata

local values = {}

-- No UTF-8 starts so, and neither does a value of another binding.
local MARK = "\xC1\xF5Lua"
local FIRST_BYTE, HEADER_SIZE, CHECKSUM_SIZE = MARK:byte(), #MARK + 1, 8
local STRING, INTEGER, SERIALIZED = MARK .. "=", MARK .. "I", MARK .. "S"

values.MISSING = MARK .. "-"
values.INTEGER_PREFIX = INTEGER

local Bytes, Words = ffi.typeof("const uint8_t *"), ffi.typeof("const int32_t *")

-- Fletcher's two sums, over words. The decoder believes the sizes that it reads, so one damaged
-- byte could otherwise make it allocate gigabytes.
local function checksum(text, offset)
  local size, bytes = #text - offset, ffi.cast(Bytes, text) + offset
  local words, sum, sum_of_sums = ffi.cast(Words, bytes), size, 0
  for i = 0, bit.rshift(size, 2) - 1 do
    sum = bit.tobit(sum + words[i])
    sum_of_sums = bit.tobit(sum_of_sums + sum)
  end
  for i = size - size % 4, size - 1 do
    sum = bit.tobit(sum + bytes[i])
    sum_of_sums = bit.tobit(sum_of_sums + sum)
  end
  return bit.tohex(bit.bxor(sum, bit.rol(sum_of_sums, 16)))
end

-- Never compiled: Debian 12's LuaJIT may crash when the serialiser raises from compiled code.
local function try(func, argument)
  local succeeded, result = pcall(func, argument)
  return succeeded, result
end
jit.off(try)

local function is_marked(bytes)
  return bytes:byte() == FIRST_BYTE and bytes:sub(1, #MARK) == MARK
end

-- Digits would lose the sign of -0.
local function is_integer(number)
  return number % 1 == 0 and math.abs(number) < arguments.FIRST_INEXACT and 1 / number ~= -math.huge
end

---@param value any
---@return string? bytes
---@return string? reason Why the value cannot be stored.
function values.encode(value)
  local kind = type(value)
  if kind == "string" then return is_marked(value) and STRING .. value or value end
  if kind == "number" and is_integer(value) then return INTEGER .. ("%.0f"):format(value) end
  if kind == "nil" then return nil, "it is nil" end
  if not has_buffer then return nil, "this LuaJIT is too old to have string.buffer" end
  local succeeded, result = try(buffer.encode, value)
  if not succeeded then return nil, result end
  return SERIALIZED .. checksum(result, 0) .. result
end

-- An increment may have taken it beyond the exact numbers.
local function decode_integer(digits)
  if not digits:find("^%-?%d+$") then return nil end
  local number = tonumber(digits)
  if math.abs(number) < arguments.FIRST_INEXACT then return number end
  local integer = 0LL
  for digit in digits:gmatch("%d") do integer = integer * 10 + tonumber(digit) end
  if number < 0 then integer = -integer end
  return tostring(integer) == digits .. "LL" and integer or nil
end

local function deserialize(bytes)
  local offset = HEADER_SIZE + CHECKSUM_SIZE
  if not has_buffer or #bytes <= offset then return nil end
  if bytes:sub(HEADER_SIZE + 1, offset) ~= checksum(bytes, offset) then return nil end
  local reader = buffer.new():set(bytes):skip(offset)
  local succeeded, value = try(reader.decode, reader)
  if succeeded then return value end
  return nil
end

---@param bytes string
---@return pannier.Value? value Nil for a cached miss, and for bytes that are damaged.
function values.decode(bytes)
  if not is_marked(bytes) then return bytes end
  local header = bytes:sub(1, HEADER_SIZE)
  if header == SERIALIZED then return deserialize(bytes) end
  if header == INTEGER then return decode_integer(bytes:sub(HEADER_SIZE + 1)) end
  return header == STRING and bytes:sub(HEADER_SIZE + 1) or nil
end

---Whether the bytes at `pointer` are anything but the string itself.
---@param pointer ffi.cdata*
---@param size integer
---@return boolean
function values.is_encoded(pointer, size)
  return size >= #MARK and ffi.cast(Bytes, pointer)[0] == FIRST_BYTE
    and ffi.string(pointer, #MARK) == MARK
end

-- Text that is the same for equal values, whatever the order of their tables' keys.
local function canonical(value)
  if type(value) == "number" then return ("%.17g"):format(value) end
  if type(value) == "string" then return ("%q"):format(value) end
  if type(value) ~= "table" then return tostring(value) end
  local fields = {}
  for key, field in pairs(value) do
    fields[#fields + 1] = canonical(key) .. "=" .. canonical(field)
  end
  table.sort(fields)
  return "{" .. table.concat(fields, ",") .. "}"
end

---Whether two encoded values have the same contents.
---@param a string
---@param b string
---@return boolean
function values.are_equal(a, b)
  return a == b or canonical(values.decode(a)) == canonical(values.decode(b))
end

return values
