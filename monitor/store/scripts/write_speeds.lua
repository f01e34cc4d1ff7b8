-- Writes readings to their rings together with the partition's state, so that the stored offset
-- always says exactly what the rings reflect. Its last key is `followed`.
local fetches, capacity, ttl, partition, token, state, span = unpack(arguments)
if not (holds(speed_partitions, partition, token) and has_kept_places(KEYS[5], fetches)) then return 0 end

local function first_in(set)
  return tonumber(call('ZRANGE', set, 0, 0, 'WITHSCORES')[2]) or math.huge
end

if span then
  local first, last = unpack(span)
  local needed = math.min(first_in(waiting), first_in(KEYS[#KEYS]))
  if last >= math.min(stored_number('released') or 0, needed + capacity) then return 0 end

  local newest = math.max(stored_number('newest') or last, last)
  call('HSET', meta, 'newest', newest, 'oldest', math.min(stored_number('oldest') or first, first))
  -- Within one lap of the newest minute, no row can hold a later one.
  write_rows(6, capacity, tostring(ttl), newest - capacity)
end

call('HSET', speed_partitions, partition, state)
return 1
