-- Build the next checkpoint in the staging key, which has one owner at a time and expires if that
-- owner dies. Replies false to anyone else.
local action, owner = args.action, args.owner
local holder = redis.call('HGET', staging, 'owner')
local is_at_parent = (redis.call('HGET', head, 'token') or '') == args.parent

local function can_follow_checkpoint()
  local latest = tonumber(redis.call('HGET', checkpoint, 'position')) or 0
  return on_record(args.position, args.token) and args.position >= latest
end

if action == 'claim' or action == 'seize' then
  if action == 'claim' and (holder or not can_follow_checkpoint()) then return false end
  -- A state that the head has left behind may hold ids that have been erased since.
  if action == 'seize' and not is_at_parent then return false end
  redis.call('HSET', staging, 'owner', owner) -- Fails, before anything is removed, if Redis is full.
  redis.call('UNLINK', staging)
  redis.call('HSET', staging, 'owner', owner,
    'work', number_in_head('work'), 'logged', number_in_head('logged'))
  return redis.call('PEXPIRE', staging, args.lease_ms) == 1
end
-- With the head where it was, neither a deletion nor another replica's commit took the key away.
if action == 'put' and not holder and is_at_parent then return 'gone' end
if holder ~= owner then return false end

if action == 'put' then
  redis.call('HSET', staging, args.field, payload)
  return redis.call('PEXPIRE', staging, args.lease_ms) == 1
end
if action == 'abandon' then return redis.call('UNLINK', staging) == 1 end

-- Adopt: the state is already on record, so the head stays where it is.
if not (is_staged(owner) and can_follow_checkpoint()) then return false end
local trimmed = backlog().damaged and args.position or args.trim_through
local work, logged = unpack(redis.call('HMGET', staging, 'work', 'logged'))
redis.call('HSET', head, 'work', math.max(0, number_in_head('work') - work),
  'logged', math.max(0, number_in_head('logged') - logged))
adopt_staged(args.token, string.format('%d', math.max(trimmed, number_in_head('trimmed'))))
return true
