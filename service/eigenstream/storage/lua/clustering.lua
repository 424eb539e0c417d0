-- Offer the clustering of one state. The first offer for a state stands. Replies with the new
-- stamp if this is it, and otherwise false.
-- The field `name` holds all labels, `amended:name` those that have changed since, and `at:name`
-- the stamp: their position and time of writing.
local name, position = args.name, args.position
if not on_record(args.state.position, args.state.token) then return false end
local held = redis.call('HEXISTS', clusterings, name) == 1
  and redis.call('HGET', clusterings, 'at:' .. name)
local is_later = not held or tonumber(string.match(held, '^%d+')) < position
local stamp = string.format('%d %d', position, now_ms())

if args.amends then
  if held ~= args.amends or not is_later then return false end
  raise_format()
  redis.call('HSET', clusterings, 'amended:' .. name, payload, 'at:' .. name, stamp)
  return stamp
end

if not is_later and held ~= args.damaged then return false end
raise_format()
redis.call('HSET', clusterings, name, payload, 'at:' .. name, stamp)
redis.call('HDEL', clusterings, 'amended:' .. name)

local count, oldest, earliest = 1, nil, math.huge
for _, field in ipairs(redis.call('HKEYS', clusterings)) do
  local other = string.match(field, '^at:(.*)$')
  if other and other ~= name then
    count = count + 1
    local written = tonumber(string.match(redis.call('HGET', clusterings, field), '%d+$'))
    if written < earliest then oldest, earliest = other, written end
  end
end
if count > args.limit then
  redis.call('HDEL', clusterings, oldest, 'at:' .. oldest, 'amended:' .. oldest)
end
return stamp
