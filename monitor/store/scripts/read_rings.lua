-- For each tile among the keys, gives the slots of some of its columns, minute by minute.
local capacity, start, length, columns = unpack(cmsgpack.unpack(ARGV[1]))
local answers = {}
for tile, key in ipairs(KEYS) do
  local picked, minute = {}, start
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
return answers
