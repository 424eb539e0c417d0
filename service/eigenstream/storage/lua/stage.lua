-- Build the next checkpoint in the staging key, which belongs to one writer at a time and
-- expires if that writer dies. Replies 0 to anyone else.
local action, owner = ARGV[1], ARGV[2]
local holder = redis.call('HGET', staging, 'owner')

local function can_follow_checkpoint(position, token)
  local latest = tonumber(redis.call('HGET', checkpoint, 'position')) or 0
  return on_record(position, token) and tonumber(position) >= latest
end

if action == 'claim' or action == 'seize' then
  if action == 'claim' and (holder or not can_follow_checkpoint(ARGV[4], ARGV[5])) then
    return 0
  end
  redis.call('HSET', staging, 'owner', owner) -- Fails, before anything is removed, if Redis is full.
  redis.call('UNLINK', staging)
  redis.call('HSET', staging, 'owner', owner,
    'work', number_in_head('work'), 'logged', number_in_head('logged'))
  return redis.call('PEXPIRE', staging, ARGV[3])
end
if holder ~= owner then return 0 end

if action == 'put' then
  redis.call('HSET', staging, ARGV[4], ARGV[5])
  return redis.call('PEXPIRE', staging, ARGV[3])
end
if action == 'abandon' then return redis.call('UNLINK', staging) end

-- Publish: the state is already on record, so the head stays where it is.
local position, token, trimmed = ARGV[3], ARGV[4], tonumber(ARGV[5])
if not (is_staged(owner) and can_follow_checkpoint(position, token)) then return 0 end
if backlog()[3] == 1 then trimmed = tonumber(position) end
local covered = redis.call('HMGET', staging, 'work', 'logged')
redis.call('HSET', head, 'work', math.max(0, number_in_head('work') - covered[1]),
  'logged', math.max(0, number_in_head('logged') - covered[2]))
adopt_staged(token, string.format('%d', math.max(trimmed, number_in_head('trimmed'))))
return 1
