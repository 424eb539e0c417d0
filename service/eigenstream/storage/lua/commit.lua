-- Move the head from `parent` to `token`. Sending it twice is harmless.
-- `kind` says what records the step: a log entry, or a staged checkpoint, which may also
-- replace the graph altogether. After the fixed arguments come idempotency keys and replies.
local kind, payload, parent, token, position, version, summary, declared, work, point,
  writer, history_length, reply_ttl, max_replies = unpack(ARGV, 1, 14)
local FIRST_REPLY = 15

local current = redis.call('HMGET', head, 'token', 'format')
if tonumber(current[2] or FORMAT) > FORMAT then return false end
if (current[1] or '') ~= parent then
  return on_record(position, token) and backlog()
end
if parent == '' and kind ~= 'replacement' and redis.call('EXISTS', log, checkpoint) > 0 then
  return false
end
if (first_in_line() or writer) ~= writer then return false end
for i = FIRST_REPLY, #ARGV, 2 do
  if redis.call('HEXISTS', replies, ARGV[i]) == 1 then return false end
end

if kind == 'entry' then
  redis.call('XADD', log, position .. '-0', 'token', token, 'entry', payload)
  redis.call('HINCRBY', head, 'work', work)
  redis.call('HINCRBY', head, 'logged', #payload)
  if parent == '' then redis.call('HSET', head, 'base', token) end
else
  if not is_staged(payload) then return false end
  redis.call('HSET', head, 'work', 0, 'logged', 0)
  adopt_staged(token, position)
  redis.call('UNLINK', log)
end
redis.call('HSET', head, 'format', FORMAT, 'token', token, 'position', position,
  'version', version, 'summary', summary)
if declared ~= '' then redis.call('HSET', head, 'declared', declared) end
if parent == '' or kind == 'replacement' then
  redis.call('UNLINK', history, replies, reply_order, clusterings)
end
redis.call('HDEL', turns, writer)

if point ~= '' and redis.call('RPUSH', history, point) > tonumber(history_length) then
  redis.call('LPOP', history)
end

if #ARGV >= FIRST_REPLY then
  local now, count = now_ms(), 0
  for i = FIRST_REPLY, #ARGV, 2 do
    redis.call('HSET', replies, ARGV[i], ARGV[i + 1])
    count = redis.call('RPUSH', reply_order, string.format('%d %s', now + reply_ttl, ARGV[i]))
  end
  -- Forget at most twice as many as were added: the backlog shrinks, and no commit is slow.
  for _ = FIRST_REPLY, #ARGV do
    local deadline, key = string.match(redis.call('LINDEX', reply_order, 0) or '', '^(%d+) (.*)$')
    if not key or (count <= tonumber(max_replies) and tonumber(deadline) > now) then break end
    redis.call('LPOP', reply_order)
    redis.call('HDEL', replies, key)
    count = count - 1
  end
end
return backlog()
