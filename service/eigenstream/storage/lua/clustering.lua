-- Offer the clustering of one state. The first offer for a state stands; replies 1 if this is it.
-- The field `name` holds the labels, and `at:name` their position and time of writing.
local name, position, labels, limit, damaged = unpack(ARGV, 3)
if not on_record(ARGV[1], ARGV[2]) then return 0 end
local held = redis.call('HMGET', clusterings, 'at:' .. name, name)
local replaces_damage = damaged ~= '' and held[2] and redis.sha1hex(held[2]) == damaged
if held[1] and held[2] and not replaces_damage then
  if tonumber(string.match(held[1], '^%d+')) >= tonumber(position) then return 0 end
end
redis.call('HSET', clusterings, name, labels, 'at:' .. name, position .. ' ' .. now_ms())

if redis.call('HLEN', clusterings) > 2 * tonumber(limit) then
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
return 1
