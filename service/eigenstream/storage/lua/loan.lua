-- The lease on a graph's borrowed operators. `args.action` is 'start', 'extend' (only a lease that
-- still runs) or 'ask'. Replies whether it ran before this call.
local now, lease = now_ms(), args.lease_ms
local left = number_in_head('loan_ends') - now
local wanted = args.action == 'start' or (args.action == 'extend' and left > 0)

-- Most calls follow closely on another, and must not cost a write to disk.
if wanted and left < 0.9 * lease and stored_format > 0 then
  redis.call('HSET', head, 'loan_ends', string.format('%d', now + lease))
end
return left > 0
