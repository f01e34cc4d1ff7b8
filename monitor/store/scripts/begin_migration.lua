-- Takes the namespace from the processes of format 1, whose scripts find another layout from now on.
-- The first four keys are format 1's, and the next four their successors.
local old_layout, notice = unpack(cmsgpack.unpack(ARGV[1]))
if redis.call('HGET', KEYS[1], 'layout') ~= old_layout then return 1 end
if redis.call('EXISTS', KEYS[6], KEYS[7]) > 0 then return 0 end
for i = 1, 4 do
  if redis.call('EXISTS', KEYS[i]) == 1 then redis.call('RENAME', KEYS[i], KEYS[4 + i]) end
end
redis.call('HSET', KEYS[1], 'layout', notice)
return 1
