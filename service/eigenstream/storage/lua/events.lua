-- Append events, and replace the known groups. Replies false, with nothing written, if another
-- replica has done so since `args.revision` was read, or has looked at a later state.
if not on_record(args.state.position, args.state.token) then return false end
local revision, position, first, last, nbytes = unpack(
  redis.call('HMGET', events, 'revision', 'position', 'first', 'last', 'bytes'))
if (revision or '') ~= args.revision or tonumber(position or 0) > args.state.position then
  return false
end
first, last, nbytes = tonumber(first or 1), tonumber(last or 0), tonumber(nbytes or 0)

local function whole(number) return string.format('%d', number) end

raise_format()
redis.call('HSET', events, 'known', payload, 'revision', args.next_revision)
for _, record in ipairs(args.records) do
  last, nbytes = last + 1, nbytes + #record
  redis.call('HSET', events, whole(last), record)
end
while first < last and (last - first >= args.most or nbytes > args.most_bytes) do
  nbytes = nbytes - #(redis.call('HGET', events, whole(first)) or '')
  redis.call('HDEL', events, whole(first))
  first = first + 1
end
redis.call('HSET', events, 'position', whole(args.state.position),
  'first', whole(first), 'last', whole(last), 'bytes', whole(nbytes))
return true
