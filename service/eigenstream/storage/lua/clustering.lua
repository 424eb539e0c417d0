-- Offer the clustering of one state. The first offer for a state stands; replies true if this is it.
-- The field `name` holds the labels, and `at:name` their position and time of writing.
local name, position = args.name, args.position
if not on_record(args.state.position, args.state.token) then return false end
local held = redis.call('HMGET', clusterings, 'at:' .. name, name)
local replaces_damage = held[2] and redis.sha1hex(held[2]) == args.damaged_sha
if held[1] and held[2] and not replaces_damage then
  if tonumber(string.match(held[1], '^%d+')) >= position then return false end
end
raise_format()
redis.call('HSET', clusterings, name, payload, 'at:' .. name, position .. ' ' .. now_ms())

if redis.call('HLEN', clusterings) > 2 * args.limit then
  local oldest, earliest = nil, math.huge
  for _, field in ipairs(redis.call('HKEYS', clusterings)) do
    local other = string.match(field, '^at:(.*)$')
    if other and other ~= name then
      local written = tonumber(string.match(redis.call('HGET', clusterings, field), '%d+$'))
      if written < earliest then oldest, earliest = other, written end
    end
  end
  if oldest then redis.call('HDEL', clusterings, oldest, 'at:' .. oldest) end
end
return true
