-- Writes accidents together with the state of the partitions that they came from. Its own keys are
-- those of the cases, then those of the report keys, and last `followed`.
local partitions, ttl, cases, keyed_events = unpack(arguments)
local followed = KEYS[#KEYS]
for _, change in ipairs(partitions) do
  if not holds(accident_partitions, change[1], change[2]) then return 0 end
end
for i, case in ipairs(cases) do
  local stored = call('GET', KEYS[4 + i])
  if (stored and cjson.decode(stored).version or 0) ~= case[2] then return 0 end
end

for _, change in ipairs(partitions) do
  call('HSET', accident_partitions, change[1], change[3])
end
local function hold(set, event_id, minute)
  if minute then call('ZADD', set, minute, event_id) else call('ZREM', set, event_id) end
end
for i, case in ipairs(cases) do
  -- The first minutes that its result and its following need, or false.
  local event_id, _, record, for_result, for_following = unpack(case)
  hold(waiting, event_id, for_result)
  hold(followed, event_id, for_following)
  if for_result or for_following then
    call('SET', KEYS[4 + i], record)
  else
    call('SET', KEYS[4 + i], record, 'EX', ttl)
  end
end
for i, event_id in ipairs(keyed_events) do
  call('SET', KEYS[4 + #cases + i], event_id, 'EX', ttl)
end
return 1
