-- The folder of this Redis's blobs. The first that is offered stands.
local home = redis.call('HGET', KEYS[1], 'home')
if not home then redis.call('HSET', KEYS[1], 'home', ARGV[1]) end
return home or ARGV[1]
