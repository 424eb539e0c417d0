-- The head's fields, the backlog, and whether the graph has other keys. `damaged` first
-- records that a load from that base failed, so that a replica which holds the graph mends it.
local damaged = ARGV[1]
if damaged and redis.call('HGET', head, 'base') == damaged then
  redis.call('HSET', head, 'damaged', 1)
end
local fields = redis.call('HGETALL', head)
if number_in_head('format') > FORMAT then return {fields, {0, 0, 0}, 0} end
return {fields, backlog(), redis.call('EXISTS', log, checkpoint)}
