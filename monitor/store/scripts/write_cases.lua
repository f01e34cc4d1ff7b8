-- Writes accidents together with the state of the partitions that they came from.
local partitions, prefix, ttl, cases, report_keys = unpack(arguments)
for _, change in ipairs(partitions) do
  if not holds(accident_partitions, change[1], change[2]) then return 0 end
end
for _, case in ipairs(cases) do
  local stored = call('GET', prefix .. case[1])
  if (stored and cjson.decode(stored).version or 0) ~= case[2] then return 0 end
end

for _, change in ipairs(partitions) do
  call('HSET', accident_partitions, change[1], change[3])
end
for _, case in ipairs(cases) do
  -- A closed case needs no minute.
  local event_id, _, record, first_minute = unpack(case)
  if first_minute then
    call('SET', prefix .. event_id, record)
    call('ZADD', waiting, first_minute, event_id)
  else
    call('SET', prefix .. event_id, record, 'EX', ttl)
    call('ZREM', waiting, event_id)
  end
end
for key, event_id in pairs(report_keys) do
  call('SET', key, event_id, 'EX', ttl)
end
return 1
