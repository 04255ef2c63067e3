-- All that a cache does on its fleet's server. One call gives the cache the log's records that it
-- has not seen, and then runs a batch of its requests. docs/formats.md describes the keys.
--
-- KEYS: state, log, tombs, prefixes; then the keys of each request's value and lease, if any.
-- ARGV: six about the cache, and then six for each request. Both are named below.
-- Returns: the epoch, the log's head before and after the batch, whether records have been lost,
-- the records, and an answer for each request that was run.

local VERSION = 1
local LOG_LENGTH, LOG_LENGTH_WHEN_FULL, RECORDS_AT_ONCE = 20000, 1000, 1000
local MOST_TOMBS, MOST_PREFIXES, MOST_TAGS = 50000, 128, 1024
local MOST_REPLY_BYTES = 16 * 2 ^ 20
local LEASE_MS, DEFAULT_LIFETIME_MS = 2000, 24 * 3600 * 1000
local UNSHARED = "unshared" -- In place of a lease whose loader had nothing to share.

local state, log, tombs, prefixes = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local known_epoch, known_position = tonumber(ARGV[1]), tonumber(ARGV[2])
local random_epoch, must_check = tonumber(ARGV[3]), ARGV[4] == "check"
local writer, format = ARGV[5], ARGV[6]

local call, pack, unpack, sub = redis.call, struct.pack, struct.unpack, string.sub

local function failed(reply) return type(reply) == "table" and reply.err end
local function has(text, part) return string.find(text, part, 1, true) ~= nil end

-- A write that changes nothing tells whether this server takes writes, and whether it is full. A
-- full one lets a script go on once it has deleted something.
local refusal, is_full = failed(redis.pcall("HSETNX", state, "version", VERSION)), false
if refusal then
  is_full = has(refusal, "OOM")
  if not is_full and not has(refusal, "WRONGTYPE") then return { err = refusal } end
  if failed(redis.pcall("HDEL", state, "")) then call("DEL", state) end
end

---- The epoch. All that the server holds from another is void.

local fields = call("HMGET", state, "version", "epoch", "head", "floor", "last_prefix", "replid")
if (tonumber(fields[1]) or 0) > VERSION then
  return { err = "VERSION the fleet's keys are from a later release of Pannier" }
end
local epoch, head = tonumber(fields[2]), tonumber(fields[3])
local floor, last_prefix, replid = tonumber(fields[4]), tonumber(fields[5]), fields[6]

local function id_of(number) return string.format("%d-%d", epoch, number) end

local function is_set_sound(set) return redis.pcall("ZCOUNT", set, head + 1, "+inf") == 0 end

local function are_keys_sound()
  local last = redis.pcall("XREVRANGE", log, "+", "-", "COUNT", 1)[1]
  return last and last[1] == id_of(head) and is_set_sound(tombs) and is_set_sound(prefixes)
end

local is_sound = epoch and head and floor and last_prefix
-- A cache that knows of later records shows that the server has gone back in time.
if epoch == known_epoch and is_sound and head < known_position then is_sound = false end
if must_check or not is_sound then
  local info = redis.pcall("INFO", "replication")
  if failed(info) then return { err = "NOPERM a fleet needs the command INFO, as by +info" } end
  if not has(info, "role:master") then return { err = "READONLY the server is a replica" } end
  -- It changes with a restart or a failover, either of which may have lost erases.
  local present_replid = string.match(info, "master_replid:(%x+)")
  is_sound = is_sound and present_replid == replid and are_keys_sound()
  replid = present_replid
end
if not is_sound then
  epoch, head, floor, last_prefix = random_epoch, 1, 0, 0
  call("DEL", log, tombs, prefixes)
  call("HSET", state, "version", VERSION, "epoch", epoch, "head", head, "floor", floor,
    "last_prefix", last_prefix, "replid", replid)
  call("XADD", log, id_of(head), "clear", "")
  call("ZADD", tombs, 0, "floor")
  call("ZADD", prefixes, 0, "floor")
end

---- The log, and the tombs that record when each tag, prefix and writer was last erased.

local function append(...)
  head = head + 1
  call("XADD", log, "MAXLEN", "~", is_full and LOG_LENGTH_WHEN_FULL or LOG_LENGTH, id_of(head), ...)
end

-- The set may have forgotten erases up to this number. If the server has evicted it, that is all.
local function floor_of(set)
  local number = tonumber(call("ZSCORE", set, "floor"))
  if not number then call("ZADD", set, head, "floor") end
  return number or head
end

local function bury(set, most, name, operation, logged_name)
  floor_of(set)
  append(operation, logged_name)
  if call("ZADD", set, head, name) == 1 and call("ZCARD", set) > most then
    local oldest = call("ZRANGE", set, 1, 1, "WITHSCORES")
    call("ZREM", set, oldest[1])
    call("ZADD", set, oldest[2], "floor")
  end
end

local function was_erased_since(began, key, tags)
  if floor > began or (#tags > 0 and floor_of(tombs) > began) then return true end
  for _, tag in ipairs(tags) do
    if (tonumber(call("ZSCORE", tombs, "t:" .. tag)) or 0) > began then return true end
  end
  if last_prefix <= began then return false end
  if floor_of(prefixes) > began then return true end
  for _, prefix in ipairs(call("ZRANGEBYSCORE", prefixes, began + 1, "+inf")) do
    if sub("p:" .. key, 1, #prefix) == prefix then return true end
  end
  return false
end

---- Values.

local HEADER = "<BI8c8c8c4H"

-- Raises an error for one that is damaged.
local function decode(encoded, start)
  local version, lifetime, token, its_format, cost, count, at = unpack(HEADER, encoded, start)
  local tags = {}
  for i = 1, count do tags[i], at = unpack("<Hc0", encoded, at) end
  return {
    version = version, lifetime = lifetime, token = token, format = its_format, cost = cost,
    tags = tags, bytes = sub(encoded, at + 1),
  }
end

local function encode(value, form, bytes)
  local parts = {
    pack(HEADER, VERSION, value.lifetime, value.token, value.format, value.cost, #value.tags),
  }
  for i, tag in ipairs(value.tags) do parts[i + 1] = pack("<Hc0", #tag, tag) end
  return table.concat(parts) .. form .. bytes
end

local function lifetime_of(encoded) return (unpack("<I8", encoded, 2)) end

local function store(request, encoded, began)
  local lifetime = lifetime_of(encoded)
  call("SET", request.value_key, pack("<I8I8", epoch, began) .. encoded,
    "PX", lifetime > 0 and lifetime or DEFAULT_LIFETIME_MS)
end

-- The key's value with what is left of its lifetime, if it counts.
local function read_any_format(request)
  local stored = redis.pcall("GET", request.value_key)
  if type(stored) ~= "string" then return nil end
  local is_readable, value = pcall(decode, stored, 17)
  if not is_readable or value.version ~= VERSION then return nil end
  local its_epoch, began = unpack("<I8I8", stored)
  if its_epoch ~= epoch or was_erased_since(began, request.name, value.tags) then
    call("DEL", request.value_key)
    return nil
  end
  if value.lifetime > 0 then value.lifetime = math.max(call("PTTL", request.value_key), 1) end
  value.began = began
  return value
end

local function read(request)
  local value = read_any_format(request)
  if value and value.format == format then return value end
end

local reply_bytes = 0
local function answer_with(code, value, bytes)
  reply_bytes = reply_bytes + #bytes
  return { code, encode(value, "\0", bytes) }
end

---- Writes. Each drops the key's lease, and so wins over a load.

local run = {}

function run.erase(request)
  call("DEL", request.value_key, request.lease_key)
  append("erase", request.name)
end

-- Of a value that the server does not hold.
function run.announce(request)
  call("DEL", request.value_key, request.lease_key)
  append("put", request.name, "value", request.value)
end

-- A large value comes with a fingerprint, which is logged in its place.
local function write(request, encoded, fingerprint)
  call("DEL", request.lease_key)
  append("put", request.name, "value",
    fingerprint == "" and encoded or encode(decode(encoded, 1), "\1", fingerprint))
  store(request, encoded, head)
end

function run.put(request)
  if is_full then return run.erase(request) end
  write(request, request.value, request.extra)
end

function run.touch(request)
  local value = read_any_format(request)
  append("touch", request.name, "value", request.value)
  if not value then return "miss" end
  value.lifetime = lifetime_of(request.value)
  store(request, encode(value, "\0", value.bytes), value.began)
end

function run.tag(request) bury(tombs, MOST_TOMBS, "t:" .. request.name, "tag", request.name) end

function run.prefix(request)
  bury(prefixes, MOST_PREFIXES, "p:" .. request.name, "prefix", request.name)
  last_prefix = head
  call("HSET", state, "last_prefix", last_prefix)
end

function run.clear()
  append("clear", "")
  floor = head
  call("HSET", state, "floor", floor)
end

-- A batch that its writer gave up on must not run after the erases that replace it.
function run.fence(request) bury(tombs, MOST_TOMBS, "w:" .. request.name, "fence", request.name) end

function run.sync() end

---- Conditions and counters.

-- `expected` is a token's eight bytes, which are zero for a miss, and then a value.
local function meets(old, request)
  local flags, token = request.flags, sub(request.expected, 1, 8)
  if not old then
    return not has(flags, "p") and not has(flags, "v")
      and (not has(flags, "t") or token == "\0\0\0\0\0\0\0\0")
  end
  return not has(flags, "a") and (not has(flags, "t") or token == old.token)
    and (not has(flags, "v") or sub(request.expected, 9) == old.bytes)
end

local function add_tags(value, old)
  local is_there = {}
  for _, tag in ipairs(value.tags) do is_there[tag] = true end
  for _, tag in ipairs(old.tags) do
    if not is_there[tag] then value.tags[#value.tags + 1], is_there[tag] = tag, true end
  end
end

-- change(value, old) completes the new value, or returns the reason that it cannot.
local function replace(request, fingerprint, change)
  local old = read(request)
  if not meets(old, request) then return old and "conflict" or "absent" end
  if has(request.flags, "x") then return run.erase(request) end
  if is_full then return "full" end
  local value = decode(request.value, 1)
  if old and has(request.flags, "l") then value.lifetime = old.lifetime end
  if old and has(request.flags, "g") then add_tags(value, old) end
  local reason = #value.tags > MOST_TAGS and "bad_tags" or change(value, old)
  if reason then return reason end
  write(request, encode(value, "\0", value.bytes), fingerprint)
  return answer_with("value", value, value.bytes)
end

function run.put_if(request) return replace(request, request.extra, function() end) end

-- The request's bytes are a prefix that may stand before the digits. Lua's numbers have only 53
-- bits, so the server does the sum.
function run.increment(request)
  return replace(request, "", function(value, old)
    local prefix, before = value.bytes, "0"
    if old then
      if sub(old.bytes, 1, #prefix) ~= prefix then prefix = "" end
      local sign, digits = string.match(sub(old.bytes, #prefix + 1), "^(%-?)(%d+)$")
      if not digits then return "not_a_number" end
      digits = string.match(digits, "^0*(.*)")
      before, value.cost = digits == "" and "0" or sign .. digits, old.cost
    end
    call("HSET", state, "sum", before)
    local failure = failed(redis.pcall("HINCRBY", state, "sum", request.extra))
    if failure then return has(failure, "overflow") and "overflow" or "not_a_number" end
    value.bytes = prefix .. call("HGET", state, "sum")
  end)
end

---- Reads and loads. A lease has the epoch, the log's head when it was taken, and a token.

function run.get(request)
  local value = read(request)
  return value and answer_with("value", value, value.bytes) or "miss"
end

-- The lease's token, and where its load began.
local function lease_of(request)
  local lease = redis.pcall("GET", request.lease_key)
  if lease == UNSHARED then return UNSHARED end
  if type(lease) ~= "string" or #lease < 16 then return nil end
  local its_epoch, began = unpack("<I8I8", lease)
  if its_epoch == epoch then return sub(lease, 17), began end
end

function run.claim(request)
  local value = read(request)
  if value then return answer_with("value", value, value.bytes) end
  local token = lease_of(request)
  if token and token ~= UNSHARED and token ~= request.extra then return "wait" end
  -- Those who have waited in vain load side by side, rather than in turn.
  if is_full or (token == UNSHARED and has(request.flags, "w")) then return "miss" end
  call("SET", request.lease_key, pack("<I8I8", epoch, head) .. request.extra, "PX", LEASE_MS)
  return "lease"
end

function run.renew(request)
  if lease_of(request) == request.extra then call("PEXPIRE", request.lease_key, LEASE_MS) end
end

function run.release(request)
  if lease_of(request) ~= request.extra then return end
  call("DEL", request.lease_key)
  if has(request.flags, "u") then call("SET", request.lease_key, UNSHARED, "PX", LEASE_MS) end
end

-- Whether a tag or a prefix was erased during the load is judged when the value is read.
function run.fill(request)
  local token, began = lease_of(request)
  if token ~= request.extra then return end
  call("DEL", request.lease_key)
  if not is_full then store(request, request.value, began) end
end

---- The call itself.

local start, records, answers = head, {}, {}
if epoch ~= known_epoch then return { epoch, start, head, 1, records, answers } end

local has_gap = false
if known_position < head then
  local first = id_of(known_position + 1)
  records = call("XRANGE", log, first, id_of(head), "COUNT", RECORDS_AT_ONCE)
  has_gap = #records == 0 or records[1][1] ~= first
  if has_gap then records = {} end
end

-- The batch runs only for a cache that will be up to date, so that it can apply all in order. One
-- from before the floor may be from a writer whose fence has been forgotten.
local may_run = #ARGV > 6 and (has_gap or known_position + #records == head)
  and floor_of(tombs) <= known_position and not call("ZSCORE", tombs, "w:" .. writer)

local HAS_NO_KEY = { tag = true, prefix = true, clear = true, fence = true, sync = true }
local next_key = 5
for at = 7, may_run and #ARGV or 0, 6 do
  local operation = ARGV[at]
  local request = {
    name = ARGV[at + 1], value = ARGV[at + 2], extra = ARGV[at + 3], flags = ARGV[at + 4],
    expected = ARGV[at + 5], value_key = KEYS[next_key], lease_key = KEYS[next_key + 1],
  }
  if not HAS_NO_KEY[operation] then next_key = next_key + 2 end
  answers[#answers + 1] = run[operation](request) or "ok"
  if reply_bytes > MOST_REPLY_BYTES then break end
end
if head ~= start then call("HSET", state, "head", head) end
return { epoch, start, head, has_gap and 1 or 0, records, answers }
