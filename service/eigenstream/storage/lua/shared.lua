-- Redis does not undo a script that fails, so every script checks first and writes last.
-- A full Redis refuses a script only at its first write, which is therefore one that adds data.

local args, payload = cjson.decode(ARGV[1]), ARGV[2]

local function number_in_head(field)
  return tonumber(redis.call('HGET', head, field)) or 0
end

-- No script touches a graph that a later release wrote. The reply is then the bare format.
local stored_format = number_in_head('format')
if stored_format > FORMAT then return stored_format end

-- Call before storing a record, so that earlier releases refuse the graph and do not misread it.
local function raise_format()
  if stored_format > 0 and stored_format < FORMAT then redis.call('HSET', head, 'format', FORMAT) end
end

local function unlink_all_but(...)
  local kept = {}
  for _, key in ipairs({...}) do kept[key] = true end
  for _, key in ipairs(KEYS) do
    if not kept[key] then redis.call('UNLINK', key) end
  end
end

local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- Is this state the head, or one of its ancestors that is still on record?
local function on_record(position, token)
  local known = redis.call('HMGET', head, 'token', 'base')
  if known[1] == token or known[2] == token then return true end
  local entry = redis.call('XRANGE', log, position .. '-0', position .. '-0')[1]
  return entry ~= nil and entry[2][2] == token
end

-- What a load would have to replay, and whether it would find anything missing.
local function backlog()
  local work, logged, position, trimmed, fields, damaged = unpack(
    redis.call('HMGET', head, 'work', 'logged', 'position', 'trimmed', 'fields', 'damaged'))
  local whole = not damaged
    and redis.call('XLEN', log) == (position or 0) - (trimmed or 0)
    and redis.call('HLEN', checkpoint) == tonumber(fields or 0)
  return {seconds = (work or 0) / 1e6, nbytes = tonumber(logged or 0), damaged = not whole}
end

-- The replica that has waited longest and whose lease still runs, if any.
local function first_in_line()
  local waiting = redis.call('HGETALL', turns)
  if #waiting == 0 then return nil end
  local now, first, earliest = now_ms(), nil, math.huge
  for i = 1, #waiting, 2 do
    local ticket, deadline = unpack(cjson.decode(waiting[i + 1]))
    if deadline > now and ticket < earliest then first, earliest = waiting[i], ticket end
  end
  return first
end

local function is_staged(owner)
  local staged = redis.call('HMGET', staging, 'owner', 'manifest')
  return staged[1] == owner and staged[2]
end

-- Make the staged checkpoint the graph's, and drop the log up to `trimmed`.
local function adopt_staged(token, trimmed)
  raise_format()
  redis.call('HSET', head, 'base', token, 'trimmed', trimmed, 'fields', redis.call('HLEN', staging))
  redis.call('HDEL', head, 'damaged')
  redis.call('UNLINK', checkpoint)
  redis.call('RENAME', staging, checkpoint)
  redis.call('PERSIST', checkpoint)
  redis.call('XTRIM', log, 'MINID', trimmed .. '-1')
end
