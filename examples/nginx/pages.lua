-- A worker's cache of pages, which it hands on to its successor at a reload or a restart.

local pannier = require "pannier"

local pages = {}

local HAND_OVER_SECONDS = 0.5
local LOAD_OPTIONS = { neg_ttl = "10s", timeout = "3s" }

---@type pannier.Cache
local cache

local function snapshot_path()
  return ("%ssnapshots/worker-%d"):format(ngx.config.prefix(), ngx.worker.id())
end

-- At a reload the new workers start before the old ones end, so the snapshot comes later.
local function take_over(exiting)
  local path = snapshot_path()
  local taken = path .. ".taken"
  if exiting or not os.rename(path, taken) then return end
  local loaded, message = cache:load(taken)
  os.remove(taken)
  if not loaded then ngx.log(ngx.ERR, "the snapshot was not loaded: ", message) end
end

---@param settings table<string, string|number|boolean>
function pages.open(settings)
  cache = assert(pannier.new(settings))
  take_over()
  assert(ngx.timer.every(HAND_OVER_SECONDS, take_over))
end

function pages.close()
  -- nginx's helper processes have no cache.
  if not cache then return end
  local saved, message = cache:save(snapshot_path())
  if not saved then ngx.log(ngx.ERR, "the snapshot was not saved: ", message) end
  cache:close()
end

-- The time that it takes becomes the page's cost.
local function render(key)
  ngx.header["X-Cache"] = "miss"
  local response = ngx.location.capture("/render", { args = { page = key } })
  if response.status == ngx.HTTP_NOT_FOUND then return nil end
  if response.truncated or response.status ~= ngx.HTTP_OK then
    return nil, "rendering failed, with the status " .. response.status
  end
  return response.body
end

function pages.serve()
  ngx.header["X-Worker"] = ngx.worker.pid()
  ngx.header["X-Cache"] = "hit"
  local page, message, code = cache:get_or_load(ngx.var.request_uri, render, LOAD_OPTIONS)
  if page then return ngx.print(page) end
  if not code then return ngx.exit(ngx.HTTP_NOT_FOUND) end
  ngx.log(ngx.ERR, message)
  return ngx.exit(code == "timed_out" and ngx.HTTP_GATEWAY_TIMEOUT or ngx.HTTP_BAD_GATEWAY)
end

function pages.metrics()
  ngx.print(assert(pannier.prometheus { ["worker-" .. ngx.worker.id()] = cache }))
end

return pages
