-- Remove the graph, unless it has moved on from the version expected. Replies with the outcome
-- and the number that explains it.
local expected = ARGV[1]
if number_in_head('format') > FORMAT then return {'format', number_in_head('format')} end
if redis.call('EXISTS', head, log, checkpoint) == 0 then return {'absent', 0} end
local version = number_in_head('version')
if expected ~= '' and tonumber(expected) ~= version then return {'moved', version} end
redis.call('UNLINK', head, log, checkpoint, staging, history, replies, reply_order, clusterings)
return {'deleted', version}
