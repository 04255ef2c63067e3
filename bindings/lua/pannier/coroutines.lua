-- What the module needs to know of coroutines, and nginx does not tell.
--
-- nginx replaces Lua's coroutine library with its own, in which a coroutine that resumes another is
-- itself suspended. It drops a request's coroutines without notice, as at ngx.exit, and gives them
-- to later requests. So only a coroutine's stack shows what it is doing now.

local ffi = require "ffi"

local coroutines = {}

ffi.cdef 'int pannier_lua_isyieldable(void *) __asm__("lua_isyieldable");'

local lua_status = rawget(coroutine, "_status") or coroutine.status
local nginx_resume = rawget(coroutine, "__resume")

---@return table? ngx
function coroutines.nginx() return rawget(_G, "ngx") end

---@return thread? thread Nil for the main thread.
function coroutines.running()
  local thread, is_main = coroutine.running()
  return not is_main and thread or nil
end

---False below a C function, such as gsub, sort or require, and in a finaliser. It must be asked and
---not tried: nginx sets its timer before it yields, and a yield that fails leaves the timer to wake
---the request in the middle of something else. nginx's library lacks coroutine.isyieldable.
---@return boolean
function coroutines.can_yield()
  local thread = coroutines.running()
  if not thread then return false end
  local state = ffi.cast("void *", tonumber(("%p"):format(thread)))
  return ffi.C.pannier_lua_isyieldable(state) ~= 0
end

---Whether the running code was called or resumed from this coroutine, by Lua's own account.
---@param thread thread? Nil for the main thread.
---@return boolean
function coroutines.is_active(thread)
  return not thread or thread == coroutines.running() or lua_status(thread) == "normal"
end

---The first arguments on a coroutine's stack that have this metatable, from the innermost.
---@param thread thread
---@param class table
---@return table[]
function coroutines.arguments_of_class(thread, class)
  local found = {}
  for level = 0, math.huge do
    local frame = debug.getinfo(thread, level, "u")
    if not frame then return found end
    -- Any other slot may hold what an earlier request left there.
    local argument = frame.nparams > 0 and select(2, debug.getlocal(thread, level, 1))
    if rawequal(getmetatable(argument), class) then found[#found + 1] = argument end
  end
end

local function stopped_in(thread)
  local frame = debug.getinfo(thread, 0, "fS")
  return frame and frame.what == "C" and frame.func or nil
end

local function is_nginx_function(func, library, name)
  local ngx = coroutines.nginx()
  return func ~= nil and ngx ~= nil and ngx[library] ~= nil and func == ngx[library][name]
end

---@param thread thread
---@return boolean
function coroutines.is_in_subrequest(thread)
  local func = stopped_in(thread)
  return is_nginx_function(func, "location", "capture")
    or is_nginx_function(func, "location", "capture_multi")
end

---@param thread thread
---@return boolean
function coroutines.is_in_thread_wait(thread)
  return is_nginx_function(stopped_in(thread), "thread", "wait")
end

---Whether the running code is a light thread that this one has spawned, and that has yet to yield.
---@param thread thread
---@return boolean
function coroutines.has_just_spawned_running(thread)
  if not is_nginx_function(stopped_in(thread), "thread", "spawn") then return false end
  local _, spawned = debug.getlocal(thread, 0, 1)
  return spawned ~= nil and spawned == coroutines.running()
end

local function add_threads(threads, value, within_table)
  if type(value) == "thread" then
    threads[value] = true
  elseif type(value) == "table" and not within_table then
    for _, field in next, value do add_threads(threads, field, true) end
  end
end

local function add_local_threads(threads, thread, level)
  for i = 1, math.huge do
    local name, value = debug.getlocal(thread, level, i)
    if not name then return end
    add_threads(threads, value)
  end
end

---Whether a local variable of a suspended coroutine holds another coroutine.
---@param thread thread
---@return boolean
function coroutines.holds_another(thread)
  local threads, level = {}, 1
  while debug.getinfo(thread, level, "") do
    add_local_threads(threads, thread, level)
    level = level + 1
  end
  threads[thread] = nil
  return next(threads) ~= nil
end

-- The call has lost its arguments by now, but its caller's variables still name them.
local function named_by_caller(thread)
  local threads, caller = {}, debug.getinfo(thread, 1, "fu")
  if not caller then return threads end
  for i = 1, caller.nups do add_threads(threads, (select(2, debug.getupvalue(caller.func, i)))) end
  add_local_threads(threads, thread, 1)
  return threads
end

---The coroutines that this one has resumed or waits for in nginx, as far as they can be found.
---@param thread thread
---@return table<thread, true>? awaited Nil if it is not stopped for another coroutine.
function coroutines.awaited_by(thread)
  local func = stopped_in(thread)
  if not func then return nil end
  if func == nginx_resume or coroutines.is_in_thread_wait(thread) then
    return named_by_caller(thread)
  end
  local _, wrapped = debug.getupvalue(func, 1)
  return type(wrapped) == "thread" and { [wrapped] = true } or nil
end

return coroutines
