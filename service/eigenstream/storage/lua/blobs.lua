-- The owners of blobs that may still be needed: the checkpoint, the next one, and pins or drafts.
local owners, now = {[''] = true}, now_ms()
for _, key in ipairs({checkpoint, staging}) do
  owners[redis.call('HGET', key, 'owner') or ''] = true
end
for _, key in ipairs({pins, pin_staging}) do
  for _, field in ipairs(redis.call('HKEYS', key)) do
    local id = string.match(field, '^piece:(.*):manifest$')
    if id and (tonumber(redis.call('HGET', key, 'draft:' .. id)) or math.huge) > now then
      owners[id] = true
    end
  end
end
return owners
