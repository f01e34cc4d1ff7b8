-- Writes accidents together with the state of the partitions that they came from. Its own keys are
-- those of the cases, and then those of the report keys.
local partitions, ttl, cases, keyed_events = unpack(arguments)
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
for i, case in ipairs(cases) do
  -- A closed case needs no minute.
  local event_id, _, record, first_minute = unpack(case)
  if first_minute then
    call('SET', KEYS[4 + i], record)
    call('ZADD', waiting, first_minute, event_id)
  else
    call('SET', KEYS[4 + i], record, 'EX', ttl)
    call('ZREM', waiting, event_id)
  end
end
for i, event_id in ipairs(keyed_events) do
  call('SET', KEYS[4 + #cases + i], event_id, 'EX', ttl)
end
return 1
