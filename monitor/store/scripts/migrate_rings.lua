-- Writes rings of format 1 to their tiles and deletes them, in one step. They are the last keys.
local fetches, capacity, ttl, lapped, rings = unpack(arguments)
if not has_kept_places(KEYS[5], fetches) then return 0 end
write_rows(6, capacity, tostring(ttl), lapped)
call('UNLINK', unpack(KEYS, #KEYS - rings + 1))
return 1
