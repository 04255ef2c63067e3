-- The requests of requests_test.py. Each returns its body. They take turns by gates, not by time.

local cache = assert(require("pannier").new {
  budget = "1MiB", clock = "manual", stale_if_timeout = "1h",
})

local requests, opened, runs = {}, {}, 0

local function await(gate)
  while not opened[gate] do ngx.sleep(0.002) end
end

local function get(key, loader, options)
  local value, _, code = cache:get_or_load(key, loader, options)
  return value or code
end

local function quick() return "quick" end

local function gated(key)
  runs, opened["loading " .. key] = runs + 1, true
  await("finish")
  return "gated"
end

function requests.open(query)
  opened[query.gate] = true
  return "opened"
end

function requests.await(query)
  await(query.gate)
  return query.gate
end

function requests.pause()
  ngx.sleep(0.03)
  return "paused"
end

function requests.reset()
  opened, runs = {}, 0
  return tostring(cache:clear())
end

function requests.runs() return runs end

function requests.collect() return collectgarbage() end

function requests.expire()
  return tostring(cache:set("key", "stale", { ttl = 1 }) and cache:advance_clock(2))
end

local function options_of(query)
  return { lock_age = query.lock_age or "1h", timeout = query.timeout, load_timeout = query.limit }
end

function requests.gated(query) return get("key", gated, options_of(query)) end

function requests.quick(query)
  opened.asking = true
  return get("key", quick, options_of(query))
end

function requests.sleepy() return get("key", requests.pause) end

-- Each calls its argument where Lua cannot yield.
local PLACES = {
  gsub = function(call) string.gsub("a", ".", call) end,
  sort = function(call) table.sort({ 1, 2 }, function() call() end) end,
  require = function(call)
    package.preload.module_of_test, package.loaded.module_of_test = call, nil
    require "module_of_test"
  end,
  metamethod = function(call)
    string.gsub("a", ".", setmetatable({}, { __index = function() call() end }))
  end,
  finaliser = function(call)
    getmetatable(newproxy(true)).__gc = call
    collectgarbage()
  end,
  error_handler = function(call) xpcall(error, call) end,
  callback = function(call) require("ffi").cast("void (*)(void)", call)() end,
  coroutine = function(call) coroutine.wrap(function() string.gsub("a", ".", call) end)() end,
}

-- A timer left behind by the wait would end the subrequest early.
function requests.unyielding(query)
  local result
  PLACES[query.place](function() result = result or get("key", quick) end)
  return result, " ", ngx.location.capture("/pause").body
end

function requests.yielding_loader_in_gsub()
  PLACES.gsub(requests.sleepy)
  return ngx.location.capture("/pause").body
end

local ENDINGS = {
  exit = function() ngx.exit(ngx.HTTP_OK) end,
  exec = function() ngx.exec("/pause") end,
  exit_from_thread = function() ngx.thread.wait(ngx.thread.spawn(ngx.exit, ngx.HTTP_OK)) end,
}

function requests.dropped(query) return get("key", ENDINGS[query.by], options_of(query)) end

local function ask_again()
  return get("key", function() return "ran again" end, { lock_age = 0.02 })
end

local function ask_again_later()
  ngx.sleep(0.002)
  return ask_again()
end

local function result_of(_, result) return result end

local ROUTES = {
  wrap = function() return coroutine.wrap(ask_again_later)() end,
  resume = function()
    local inner = coroutine.create(function() return coroutine.wrap(ask_again)() end)
    return result_of(coroutine.resume(inner))
  end,
  thread = function() return result_of(ngx.thread.wait(ngx.thread.spawn(ask_again))) end,
  threads = function()
    local threads = { ngx.thread.spawn(ask_again_later) }
    return result_of(ngx.thread.wait(unpack(threads)))
  end,
  other_key = function() return get("other", ask_again_later, { load_timeout = "1h" }) end,
  subrequest = function() return ngx.location.capture("/ask_again").body end,
}

requests.ask_again = ask_again

function requests.own_key(query)
  local result = get("key", ROUTES[query.route], options_of(query))
  cache:clear()
  return result
end

function requests.circle(query)
  return get(query.key, function(key)
    opened[key] = true
    await(query.next)
    return get(query.next, quick, options_of(query))
  end)
end

-- The loader is stopped in a coroutine, and has a thread that it does not wait for.
function requests.siblings()
  local first = ngx.thread.spawn(get, "key", function()
    ngx.thread.spawn(function() opened.background = get("key", quick) end)
    return coroutine.wrap(requests.pause)()
  end)
  ngx.sleep(0.002)
  local second = ngx.thread.spawn(function() return coroutine.wrap(get)("key", quick) end)
  local own = get("key", quick)
  await("background")
  return result_of(ngx.thread.wait(first)), result_of(ngx.thread.wait(second)), own,
    opened.background
end

local HANGS = {
  sleep = gated,
  socket = function()
    local socket = ngx.socket.tcp()
    assert(socket:connect(ngx.var.server_addr, ngx.var.server_port))
    assert(socket:send("GET /await?gate=finish HTTP/1.0\r\n\r\n"))
    return socket:receive("*a")
  end,
  nested = function() return get("inner", gated) end,
  coroutine = function(key) return coroutine.wrap(gated)(key) end,
  thread = function(key)
    local ended = ngx.thread.spawn(quick)
    return gated(key) .. result_of(ngx.thread.wait(ended))
  end,
  subrequest = function() return ngx.location.capture("/await?gate=finish").body end,
}

-- A loader that could not be stopped ends during the subrequest, and must not wake the request.
function requests.limited(query)
  local result = get("key", HANGS[query.hang], { load_timeout = 0.01 })
  opened.finish = true
  local body = ngx.location.capture("/pause").body
  return result, " ", body, " ", get("key", quick), " ", get("inner", quick, { timeout = 0 })
end

function requests.within_limit()
  local function loader(_, _, time_left)
    return { ngx.var.uri, requests.pause(), time_left() < 60 and "counting" }
  end
  return table.concat(get("key", loader, { load_timeout = 60 }), " "), " ",
    get("failing", error, { load_timeout = 60 })
end

function requests.in_timer()
  ngx.timer.at(0, function()
    opened.result = get("key", gated, { load_timeout = 0.01 }) .. " " .. requests.sleepy()
  end)
  await("result")
  return opened.result
end

return requests
