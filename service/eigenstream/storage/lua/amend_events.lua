-- Set the fields in `payload`. Replies false, with nothing written, if the events have changed since
-- `args.revision` was read.
if redis.call('HGET', events, 'revision') ~= args.revision then return false end
raise_format()
for name, value in pairs(cjson.decode(payload)) do redis.call('HSET', events, name, value) end
return true
