-- Gives the places of these segments, with spaces between them. One that has none gets the next.
local fetches, ttl, segment_ids = unpack(arguments)
local receipt, places = KEYS[5], KEYS[6]
if not has_kept_places(receipt, fetches) then return 0 end

local found, free, added = call('HMGET', places, unpack(segment_ids)), call('HLEN', places), {}
local given = {}
for i, segment_id in ipairs(segment_ids) do
  if not (found[i] or given[segment_id]) then
    given[segment_id], free = string.format('%d', free), free + 1
    added[#added + 1] = segment_id
    added[#added + 1] = given[segment_id]
  end
  found[i] = found[i] or given[segment_id]
end
if #added > 0 then call('HSET', places, unpack(added)) end
call('SET', receipt, fetches + 1, 'EX', ttl)
return table.concat(found, ' ')
