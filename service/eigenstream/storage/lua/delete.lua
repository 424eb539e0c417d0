-- Remove the graph, unless it has moved on from `args.version`. The line of replicas stays.
if redis.call('EXISTS', head, log, checkpoint) == 0 then return {refusal = 'absent'} end
local version = redis.call('HGET', head, 'version') or '0'
if (args.version or version) ~= version then return {refusal = 'moved', version = version} end
unlink_all_but(turns)
return {version = version}
