-- Move the head from `args.parent` to `args.head`. Sending it twice is harmless.
-- `args.kind` says what records the step: a log entry, or a staged checkpoint, which may also
-- replace the graph altogether. Replies with `backlog`, or with the failed check as `refusal`.
local token, position = args.head.token, args.head.position
local is_new, replaces = args.parent == '', args.kind == 'replacement'

-- Checks.
if (redis.call('HGET', head, 'token') or '') ~= args.parent then
  return on_record(position, token) and {backlog = backlog()} or {refusal = 'head_moved'}
end
if is_new and not replaces and redis.call('EXISTS', log, checkpoint) > 0 then
  return {refusal = 'head_missing'}
end
if (first_in_line() or args.replica) ~= args.replica then return {refusal = 'out_of_turn'} end
for _, reply in ipairs(args.replies or {}) do
  if redis.call('HEXISTS', replies, reply.key) == 1 then return {refusal = 'key_known'} end
end
if args.kind ~= 'entry' and not is_staged(payload) then
  return {refusal = redis.call('EXISTS', staging) == 1 and 'not_staged' or 'staging_gone'}
end
if args.has_pins and redis.call('HGET', pin_staging, 'owner') ~= token then
  return {refusal = redis.call('EXISTS', pin_staging) == 1 and 'not_staged' or 'staging_gone'}
end

-- Writes.
if args.kind == 'entry' then
  redis.call('XADD', log, position .. '-0', 'token', token, 'entry', payload)
  redis.call('HINCRBY', head, 'work', args.microseconds)
  redis.call('HINCRBY', head, 'logged', #payload)
  if is_new then redis.call('HSET', head, 'base', token) end
else
  redis.call('HSET', head, 'work', 0, 'logged', 0)
  adopt_staged(token, position)
  redis.call('UNLINK', log)
  -- They were staged for a commit that would now be refused.
  if not args.has_pins then redis.call('UNLINK', pin_staging) end
end
local fields = {'format', FORMAT}
for name, value in pairs(args.head) do
  table.insert(fields, name)
  table.insert(fields, value)
end
redis.call('HSET', head, unpack(fields))
if is_new or replaces then unlink_all_but(head, log, checkpoint, staging, turns, pin_staging) end
if args.has_pins then
  redis.call('RENAME', pin_staging, pins)
  redis.call('PERSIST', pins)
  redis.call('HDEL', pins, 'owner')
end
for name, value in pairs(args.events or {}) do redis.call('HSET', events, name, value) end
redis.call('HDEL', turns, args.replica)

if args.history and redis.call('RPUSH', history, args.history.point) > args.history.length then
  redis.call('LPOP', history)
end

if args.replies then
  local now, count = now_ms(), 0
  for _, reply in ipairs(args.replies) do
    redis.call('HSET', replies, reply.key, reply.record)
    local deadline = now + args.retention.seconds * 1000
    count = redis.call('RPUSH', reply_order, string.format('%d %s', deadline, reply.key))
  end
  -- Forget at most twice as many as were added: the excess shrinks, and no commit is slow.
  for _ = 1, 2 * #args.replies do
    local deadline, key = string.match(redis.call('LINDEX', reply_order, 0) or '', '^(%d+) (.*)$')
    if not key or (count <= args.retention.count and tonumber(deadline) > now) then break end
    redis.call('LPOP', reply_order)
    redis.call('HDEL', replies, key)
    count = count - 1
  end
end
return {backlog = backlog()}
