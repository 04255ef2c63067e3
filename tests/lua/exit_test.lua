-- At exit, the finaliser of an object older than the module runs after the module's own.

local oldest = newproxy(true)
local pannier = require "pannier"
local cache = assert(pannier.new "budget=1MiB maintenance=1ms")
assert(cache:set("key", "value") and cache:get("key"))

getmetatable(oldest).__gc = function()
  local _, message = pcall(cache.get, cache, "key")
  local late = assert(pannier.new "budget=1MiB")
  assert(late:set("key", "works"))
  print(message .. "; a new one " .. late:get("key"))
end
package.loaded.oldest = oldest
