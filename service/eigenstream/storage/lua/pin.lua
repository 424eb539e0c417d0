-- A graph's pins, all in one hash. `pin:NAME` holds a pin's record, which names its id, and
-- `piece:ID:…` its bytes. Pieces are stored under `draft:ID`, a deadline, and count only once the
-- record has taken that field's place. Replies with the failed check as `refusal`, if any.
local action = args.action

local function records()
  local found, count = {}, 0
  for _, field in ipairs(redis.call('HKEYS', pins)) do
    local name = string.match(field, '^pin:(.*)$')
    if name then found[name], count = redis.call('HGET', pins, field), count + 1 end
  end
  return found, count
end

local function id_in(record) return string.match(record or '', '"id":"([^"]*)"') or '' end

-- Remove the drafts that lapse by `time`, and the pieces that neither a pin nor a draft owns.
local function sweep(time)
  local fields, owned, now = redis.call('HKEYS', pins), {}, time or now_ms()
  for _, field in ipairs(fields) do
    local kind, rest = string.match(field, '^(%a+):(.*)$')
    if kind == 'pin' then
      owned[id_in(redis.call('HGET', pins, field))] = true
    elseif kind == 'draft' and (tonumber(redis.call('HGET', pins, field)) or 0) > now then
      owned[rest] = true
    end
  end
  for _, field in ipairs(fields) do
    local id = string.match(field, '^piece:([^:]*)') or string.match(field, '^draft:(.*)$')
    if id and not owned[id] then redis.call('HDEL', pins, field) end
  end
end

-- A snapshot's pins are built in `pin_staging`, which the commit of its graph renames.
if action == 'seize' then
  redis.call('UNLINK', pin_staging)
  redis.call('HSET', pin_staging, 'owner', args.owner)
  return {leased = redis.call('PEXPIRE', pin_staging, args.lease_ms)}
elseif action == 'stage' or action == 'unstage' then
  if redis.call('HGET', pin_staging, 'owner') ~= args.owner then return {refusal = 'gone'} end
  if action == 'unstage' then return {removed = redis.call('UNLINK', pin_staging)} end
  redis.call('HSET', pin_staging, args.field, payload)
  return {leased = redis.call('PEXPIRE', pin_staging, args.lease_ms)}
end

local version = redis.call('HGET', head, 'version')
if not version then return {refusal = 'absent'} end
if action == 'drop_drafts' then sweep(math.huge) end
if action == 'list' or action == 'drop_drafts' then return {records = (records())} end

local record, draft = 'pin:' .. args.name, 'draft:' .. (args.id or '')
if action == 'begin' or action == 'publish' then
  local known, count = records()
  if args.replaces then
    if id_in(known[args.name]) ~= args.replaces then return {refusal = 'gone'} end
  elseif known[args.name] then
    return {refusal = 'taken', record = known[args.name]}
  elseif count >= args.limit then
    return {refusal = 'full'}
  end
end
if (args.version or version) ~= version then return {refusal = 'moved', version = version} end
-- A draft goes with its graph, so no pin of a deleted or replaced graph is published.
if (action == 'put' or action == 'publish') and redis.call('HEXISTS', pins, draft) == 0 then
  return {refusal = 'gone'}
end

if action == 'put' then
  redis.call('HSET', pins, args.field, payload)
elseif action == 'publish' then
  redis.call('HSET', pins, record, payload)
  redis.call('HDEL', pins, draft)
  if args.replaces then sweep() end
elseif action == 'begin' then
  sweep()
  raise_format()
else
  local removed = redis.call('HDEL', pins, action == 'delete' and record or draft)
  sweep()
  if removed == 0 then return {refusal = 'unknown'} end
end
if action == 'begin' or action == 'put' then
  redis.call('HSET', pins, draft, string.format('%d', now_ms() + args.lease_ms))
end
return {version = version}
