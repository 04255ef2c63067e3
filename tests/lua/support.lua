-- What the module's tests share.

local pannier = require "pannier"

local support = {}

function support.raises(words, call, ...)
  local returned, message = pcall(call, ...)
  assert(not returned and message:find(words, 1, true), ("no error with '%s'"):format(words))
end

-- Gives each test a new cache with a manual clock.
function support.run(tests, what)
  local count = 0
  for name, test in pairs(tests) do
    local passed, failure = pcall(test, assert(pannier.new "budget=1MiB clock=manual"))
    if not passed then error(name .. ": " .. failure) end
    count = count + 1
  end
  print(("%d tests of %s passed"):format(count, what))
end

return support
