-- Finds a wait that can never end: for a loader that itself waits for the caller, directly or
-- through other coroutines and other keys. The library finds these for threads alone.

local Call = require "pannier.call"
local coroutines = require "pannier.coroutines"

local deadlock = {}

-- The call is not the first argument, or it would find itself in this very frame.
local function is_on_stack(thread, call)
  for _, other in ipairs(coroutines.arguments_of_class(thread, Call)) do
    if other == call then return true end
  end
  return false
end

-- The coroutines in which the key's loaders run, but for those that were dropped.
local function loader_threads(call)
  local threads, load = {}, call:current_load()
  for loader in pairs(load and load.running or {}) do
    if not loader.thread then
      threads.main = loader
    elseif is_on_stack(loader.thread, loader) then
      threads[loader.thread] = loader
    end
  end
  return threads
end

-- The coroutines that must go on before this one can.
local function blockers_of(thread)
  local call = coroutines.arguments_of_class(thread, Call)[1]
  if call and call.is_waiting then return loader_threads(call) end
  if call and call.thread and call.thread ~= thread then return { [call.thread] = true } end
  return coroutines.awaited_by(thread) or {}
end

local function any_waits_for(caller, threads, seen)
  for thread in pairs(threads) do
    if not seen[thread] then
      seen[thread] = true
      if thread == "main" or coroutines.is_active(thread) then return true end
      -- A light thread need not be waited for, so it is in the way only once it is.
      if coroutines.has_just_spawned_running(thread) then caller.spawner = thread end
      if caller.spawner == thread and coroutines.is_in_thread_wait(thread) then return true end
      if any_waits_for(caller, blockers_of(thread), seen) then return true end
    end
  end
  return false
end

---Whether a loader of the key waits for the running code.
---@param call pannier.Call
---@return boolean
function deadlock.closes_circle(call)
  return call:current_load() ~= nil and any_waits_for(call, loader_threads(call), {})
end

local function read_request(ngx)
  return ngx.var.connection .. " " .. ngx.var.connection_requests, ngx.is_subrequest
end

-- Timers and the first phases have no request.
local function request_name(in_subrequest)
  local ngx = coroutines.nginx()
  if not ngx then return nil end
  local has_request, name, is_subrequest = pcall(read_request, ngx)
  return has_request and is_subrequest == in_subrequest and name or nil
end

---@return string? name That of the running request, unless it is a subrequest.
function deadlock.main_request() return request_name(false) end

---Whether this is a subrequest, and the key's loader waits for one in the same main request. That
---may be another light thread's subrequest, so it is evidence only after a long wait.
---@param call pannier.Call
---@return boolean
function deadlock.is_subrequest_of_loader(call)
  local request = request_name(true)
  if not request then return false end
  for thread, loader in pairs(loader_threads(call)) do
    if loader.request == request and thread ~= "main" and coroutines.is_in_subrequest(thread) then
      return true
    end
  end
  return false
end

return deadlock
