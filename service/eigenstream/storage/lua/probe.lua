-- Would a write work? Replies with the commands that are forbidden or unknown. If there are none,
-- it tries a write that changes nothing, which a full, read-only or failing server refuses.
local key, forbidden = KEYS[1], {}
for name, count in pairs(redis.acl_check_cmd and cjson.decode(ARGV[1]) or {}) do
  local call = {name}
  for i = 1, count do call[i + 1] = key end
  if name == 'EVAL' or name == 'EVALSHA' then call[3] = '0' end
  local known, allowed = pcall(redis.acl_check_cmd, unpack(call))
  if not (known and allowed) then table.insert(forbidden, name) end
end
if #forbidden == 0 then redis.call('XADD', key, 'NOMKSTREAM', '*', 'probe', 1) end
return forbidden
