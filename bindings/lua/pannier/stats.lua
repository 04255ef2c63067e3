-- A cache's statistics as a table.

local abi = require "pannier.abi"
local ffi = require "ffi"

local stats = {}

stats.Struct = ffi.typeof("pannier_stats")

local STATES = { "live", "grace", "detached" }

-- The struct has no room for text. In the JSON, a quote within a string is escaped.
local function text_between(json, name, following)
  return (json:match('"' .. name .. '":"(.-)"' .. following):gsub("\\(.)", "%1"))
end

---@param struct ffi.cdata*
---@param json string? From pannier_stats_json, which is needed in a fleet.
---@return table<string, number|table>
function stats.for_lua(struct, json)
  local figures = {}
  for _, name in ipairs(abi.STATS) do figures[name] = tonumber(struct[name]) end
  if not json then return figures end
  local fleet = {}
  for _, name in ipairs(abi.FLEET_STATS) do fleet[name] = tonumber(struct["fleet_" .. name]) end
  fleet.state = STATES[fleet.state]
  fleet.position = tonumber(json:match('","position":(%d+)'))
  fleet.address = text_between(json, "address", ',"position"')
  fleet.last_error = text_between(json, "last_error", '},"policy"')
  figures.fleet = fleet
  return figures
end

return stats
