-- Runs the behaviour cases that all bindings share, from the file that it is given.

local json = require "cjson"
local pannier = require "pannier"

local function bytes(data)
  if type(data) ~= "table" then return data end
  if data["repeat"] then return data["repeat"]:rep(data.times) end
  return (data.hex:gsub("..", function(pair) return string.char(tonumber(pair, 16)) end))
end

local function options_of(step)
  local options = { cost = step.cost, tags = step.tags and {} }
  if step.ttl_ms then options.ttl = step.ttl_ms == "forever" and math.huge or step.ttl_ms / 1000 end
  for i, tag in ipairs(step.tags or {}) do options.tags[i] = bytes(tag) end
  return next(options) and options
end

local OPERATIONS = {
  set = function(cache, step)
    return cache:set(bytes(step.key), bytes(step.value), options_of(step))
  end,
  get = function(cache, step) return cache:get(bytes(step.key)) or json.null end,
  has = function(cache, step) return cache:has(bytes(step.key)) end,
  delete = function(cache, step) return cache:delete(bytes(step.key)) end,
  erase_tag = function(cache, step) return cache:delete_tag(bytes(step.tag)) end,
  advance_clock = function(cache, step) return cache:advance_clock(step.ms / 1000) end,
  stats = function(cache) return cache:stats() end,
  clear = function(cache) return cache:clear() end,
  close = function(cache) return cache:close() end,
}

local function run_step(cache, step)
  local returned, result, _, code = pcall(assert(OPERATIONS[step.op], step.op), cache, step)
  if not returned then code = result == "pannier: the cache is closed" and "closed" or result end
  assert(code == step.error, ("the error is %s, not %s"):format(code, step.error))
  if step.op == "stats" then
    for name, figure in pairs(step.expect or {}) do assert(result[name] == figure, name) end
  elseif step.expect ~= nil then
    assert(result == bytes(step.expect), "the result differs")
  end
end

local function run_case(case)
  local cache, message, code = pannier.new(case.settings)
  assert(code == case.error, message or "the cache opened")
  if case.error then return assert(message:find(case.message, 1, true), message) end
  for i, step in ipairs(case.steps) do
    local passed, failure = pcall(run_step, cache, step)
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
