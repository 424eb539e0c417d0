-- The head's fields, the backlog, and whether the graph has other keys. `args.damaged_base` first
-- records that a load from that base failed, so that a replica which holds the graph mends it.
if args.damaged_base and redis.call('HGET', head, 'base') == args.damaged_base then
  redis.call('HSET', head, 'damaged', 1)
end
local flat, fields = redis.call('HGETALL', head), {}
for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
return {fields = fields, backlog = backlog(), has_data = redis.call('EXISTS', log, checkpoint) > 0}
