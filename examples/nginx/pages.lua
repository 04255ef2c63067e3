-- A worker's cache of pages, which it hands on to its successor at a reload or a restart.

local pannier = require "pannier"

local pages = {}

local HAND_OVER_SECONDS = 0.5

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

---@param renderer string The location that makes a page.
function pages.serve(renderer)
  local key = ngx.var.request_uri
  local page = cache:get(key)
  ngx.header["X-Worker"] = ngx.worker.pid()
  ngx.header["X-Cache"] = page and "hit" or "miss"
  if not page then
    ngx.update_time()
    local start = ngx.now()
    local response = ngx.location.capture(renderer, { args = { page = key } })
    if response.truncated then return ngx.exit(ngx.HTTP_BAD_GATEWAY) end
    if response.status ~= ngx.HTTP_OK then return ngx.exit(response.status) end
    page = response.body
    ngx.update_time()
    -- A page that the cache refuses is served all the same.
    cache:set(key, page, { cost = math.max(ngx.now() - start, 0) * 1000 })
  end
  ngx.print(page)
end

function pages.metrics()
  ngx.print(assert(pannier.prometheus { ["worker-" .. ngx.worker.id()] = cache }))
end

return pages
