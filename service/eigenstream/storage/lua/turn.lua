-- Join the line of writers, or renew the lease on a place in it. Replies 1 to the first in line.
local writer, lease, join = ARGV[1], tonumber(ARGV[2]), ARGV[3] == 'join'
local now, waiting = now_ms(), redis.call('HGETALL', turns)
local last, mine, expires, lapsed = 0, nil, 0, {}
for i = 1, #waiting, 2 do
  local ticket, deadline = unpack(cjson.decode(waiting[i + 1]))
  if deadline <= now then
    table.insert(lapsed, waiting[i])
  else
    last = math.max(last, ticket)
    if waiting[i] == writer then mine, expires = ticket, deadline end
  end
end

-- Most calls only ask, and must not cost a write to disk.
if (mine or join) and expires - now < 0.8 * lease then
  redis.call('HSET', turns, writer, string.format('[%d,%d]', mine or last + 1, now + lease))
  for _, other in ipairs(lapsed) do
    if other ~= writer then redis.call('HDEL', turns, other) end
  end
  if redis.call('PTTL', turns) < lease then redis.call('PEXPIRE', turns, lease) end
end
return first_in_line() == writer and 1 or 0
