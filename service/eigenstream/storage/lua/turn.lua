-- Join the line of replicas, or renew the lease on a place in it. Replies true to the first.
local replica, lease, join = args.replica, args.lease_ms, args.join
local now, waiting = now_ms(), redis.call('HGETALL', turns)
local last, mine, expires, lapsed = 0, nil, 0, {}
for i = 1, #waiting, 2 do
  local ticket, deadline = unpack(cjson.decode(waiting[i + 1]))
  if deadline <= now then
    table.insert(lapsed, waiting[i])
  else
    last = math.max(last, ticket)
    if waiting[i] == replica then mine, expires = ticket, deadline end
  end
end

-- Most calls only ask, and must not cost a write to disk.
if (mine or join) and expires - now < 0.8 * lease then
  redis.call('HSET', turns, replica, string.format('[%d,%d]', mine or last + 1, now + lease))
  for _, other in ipairs(lapsed) do
    if other ~= replica then redis.call('HDEL', turns, other) end
  end
  if redis.call('PTTL', turns) < lease then redis.call('PEXPIRE', turns, lease) end
end
return first_in_line() == replica
