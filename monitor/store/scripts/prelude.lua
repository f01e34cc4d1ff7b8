-- Runs ahead of every script that writes. A script returns 0, having changed nothing, when Redis does
-- not hold what the caller believes. A script's own keys follow these four.
local meta, speed_partitions, accident_partitions, waiting = unpack(KEYS, 1, 4)
local call = redis.call
if call('HGET', meta, 'layout') ~= ARGV[1] then return 0 end
local arguments = cmsgpack.unpack(ARGV[2])

local function stored_number(field)
  return tonumber(call('HGET', meta, field))
end

local function holds(hash, partition, token)
  local state = call('HGET', hash, partition)
  return (state and cjson.decode(state).token or '') == token
end

local function has_kept_places(receipt, fetches)
  return (tonumber(call('GET', receipt)) or 0) >= fetches
end

