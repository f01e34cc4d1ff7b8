-- For each tile after the first key, gives the slots of some of its columns, minute by minute. If the
-- segments are not at the expected places, it gives their places instead.
local segment_ids, expected, capacity, start, length, columns = unpack(cmsgpack.unpack(ARGV[1]))
local places, as_expected = {}, true
for i, segment_id in ipairs(segment_ids) do
  places[i] = tonumber(redis.call('HGET', KEYS[1], segment_id)) or -1
  as_expected = as_expected and places[i] == expected[i]
end
if not as_expected then return {0, places} end

local answers = {}
for tile = 1, #columns do
  local key, picked, minute = KEYS[1 + tile], {}, start
  while minute < start + length do
    local first = minute % capacity
    local count = math.min(start + length - minute, capacity - first)
    local rows = redis.call('GETRANGE', key, first * ROW_BYTES, (first + count) * ROW_BYTES - 1)
    for row_at = 1, count * ROW_BYTES, ROW_BYTES do
      local is_current = rows ~= '' and struct.unpack('<I4', rows, row_at) == minute
      for _, column in ipairs(columns[tile]) do
        local at = row_at + STAMP_BYTES + column * SLOT_BYTES
        picked[#picked + 1] = is_current and sub(rows, at, at + SLOT_BYTES - 1) or MISSING
      end
      minute = minute + 1
    end
  end
  answers[tile] = concat(picked)
end
return {1, answers}
