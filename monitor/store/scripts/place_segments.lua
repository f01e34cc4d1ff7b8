-- Gives the places of some segments, with spaces between them. One that has none gets the next.
-- Segments that got their places together are known again by their digest, and the first place tells all.
-- That spares a process that starts a look-up for each.
local fetches, ttl, digest = unpack(arguments)
local receipt, places, first_places = unpack(KEYS, 5, 7)
if not has_kept_places(receipt, fetches) then return 0 end
call('SET', receipt, fetches + 1, 'EX', ttl)
local first = call('HGET', first_places, digest)
if first then return first end

local segment_ids = cmsgpack.unpack(ARGV[3])
local found, free = call('HMGET', places, unpack(segment_ids)), call('HLEN', places)
local given, added = {}, {}
for i, segment_id in ipairs(segment_ids) do
  if not (found[i] or given[segment_id]) then
    given[segment_id], free = string.format('%d', free), free + 1
    added[#added + 1] = segment_id
    added[#added + 1] = given[segment_id]
  end
  found[i] = found[i] or given[segment_id]
end
if #added > 0 then call('HSET', places, unpack(added)) end
if #added == 2 * #segment_ids and #segment_ids > 1 then call('HSET', first_places, digest, found[1]) end
return table.concat(found, ' ')
