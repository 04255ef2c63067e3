-- Runs the behaviour cases that all bindings share, from the file that it is given.

local ffi = require "ffi"
local json = require "cjson"
local pannier = require "pannier"

local function bytes(data)
  if type(data) ~= "table" then return data end
  if data.integer then return data.integer end
  if data["repeat"] then return data["repeat"]:rep(data.times) end
  return (data.hex:gsub("..", function(pair) return string.char(tonumber(pair, 16)) end))
end

local function integer(data) return assert(loadstring("return " .. data.integer .. "LL"))() end

local function seconds(ttl_ms) return ttl_ms == "forever" and math.huge or ttl_ms / 1000 end

local function options_of(step, tokens)
  local options = {
    cost = step.cost, tags = step.tags and {}, ttl = step.ttl_ms and seconds(step.ttl_ms),
    if_absent = step.if_absent, if_present = step.if_present, if_value = bytes(step.if_value),
    if_token = tokens[step.if_token], keep_ttl = step.keep_ttl, keep_tags = step.keep_tags,
  }
  for i, tag in ipairs(step.tags or {}) do options.tags[i] = bytes(tag) end
  return next(options) and options
end

local OPERATIONS = {
  set = function(cache, step, tokens)
    return cache:set(bytes(step.key), bytes(step.value), options_of(step, tokens))
  end,
  set_many = function(cache, step, tokens)
    local entries = {}
    for key, value in pairs(step.entries) do entries[key] = bytes(value) end
    return cache:set_many(entries, options_of(step, tokens))
  end,
  increment = function(cache, step, tokens)
    local delta = step.delta and integer(step.delta)
    local sum, message, code = cache:increment(bytes(step.key), delta, options_of(step, tokens))
    return sum and tostring(0LL + sum):sub(1, -3), message, code
  end,
  touch = function(cache, step) return cache:touch(bytes(step.key), seconds(step.ttl_ms)) end,
  get = function(cache, step) return cache:get(bytes(step.key)) or json.null end,
  get_with_token = function(cache, step, tokens)
    local value, token, code = cache:get_with_token(bytes(step.key))
    tokens[step.token] = token
    return value or json.null, nil, code
  end,
  get_into = function(cache, step)
    local buffer = ffi.new("char[?]", step.capacity)
    local size, message, code = cache:get_into(bytes(step.key), buffer, step.capacity)
    return size and ffi.string(buffer, size) or json.null, message, code
  end,
  get_ttl = function(cache, step)
    local left = cache:get_ttl(bytes(step.key))
    return left == math.huge and "forever" or left and math.floor(left * 1000 + 0.5) or json.null
  end,
  delete_many = function(cache, step) return cache:delete_many(step.keys) end,
  has = function(cache, step) return cache:has(bytes(step.key)) end,
  delete = function(cache, step) return cache:delete(bytes(step.key)) end,
  erase_tag = function(cache, step) return cache:delete_tag(bytes(step.tag)) end,
  advance_clock = function(cache, step) return cache:advance_clock(step.ms / 1000) end,
  stats = function(cache) return cache:stats() end,
  clear = function(cache) return cache:clear() end,
  close = function(cache) return cache:close() end,
}

local function run_step(cache, step, tokens)
  local operation = assert(OPERATIONS[step.op], step.op)
  local returned, result, _, code = pcall(operation, cache, step, tokens)
  if not returned then code = result == "pannier: the cache is closed" and "closed" or result end
  assert(code == step.error, ("the error is %s, not %s"):format(code, step.error))
  if step.op == "stats" then
    for name, figure in pairs(step.expect or {}) do assert(result[name] == figure, name) end
  elseif step.op == "set_many" and step.expect then
    table.sort(result)
    assert(json.encode(result) == json.encode(step.expect), "other keys were left out")
  elseif step.expect ~= nil then
    assert(result == bytes(step.expect), "the result differs")
  end
end

local function run_case(case)
  local cache, message, code = pannier.new(case.settings)
  assert(code == case.error, message or "the cache opened")
  if case.error then return assert(message:find(case.message, 1, true), message) end
  local tokens = {}
  for i, step in ipairs(case.steps) do
    local passed, failure = pcall(run_step, cache, step, tokens)
    if not passed then error(("step %d: %s"):format(i, failure), 0) end
  end
  cache:close()
end

local cases = json.decode(assert(io.open(arg[1])):read("*a"))
assert(#cases > 0)
for _, case in ipairs(cases) do
  local passed, failure = pcall(run_case, case)
  if not passed then error(case.name .. ": " .. failure) end
end
print(#cases .. " shared cases passed")
