-- The layout of a tile, as tiles.py describes it, and the one way to write to it.
local STAMP_BYTES, SLOT_BYTES, RINGS_PER_TILE = 4, 2, 128
local ROW_BYTES = STAMP_BYTES + SLOT_BYTES * RINGS_PER_TILE
local MISSING = string.rep('\0', SLOT_BYTES)
local EMPTY_SLOTS = string.rep(MISSING, RINGS_PER_TILE)
local sub, byte, concat = string.sub, string.byte, table.concat

-- A late reading only fills a gap: something may have been published from the speed in place.
local function with_gaps_filled(old, late)
  local slots = {}
  for at = 1, #old, SLOT_BYTES do
    local has_speed = struct.unpack('<I2', old, at) % 4096 > 0
    slots[#slots + 1] = sub(has_speed and old or late, at, at + SLOT_BYTES - 1)
  end
  return concat(slots)
end

-- Applies `RowChanges`, whose tiles are the keys from `first_tile` on, to the minutes after `lapped`.
local function write_rows(first_tile, capacity, ttl, lapped)
  local call, rows, runs, slots = redis.call, ARGV[3], ARGV[4], ARGV[5]
  local run_at, slot_at = 1, 1
  local current, stamp, first_byte, last_byte
  for row_at = 1, #rows, 10 do
    local minute, tile, late, run_count = struct.unpack('<I4I4BB', rows, row_at)
    if minute ~= current then
      local offset = minute % capacity * ROW_BYTES
      current, stamp = minute, struct.pack('<I4', minute)
      first_byte, last_byte = tostring(offset), tostring(offset + ROW_BYTES - 1)
    end
    local key = KEYS[first_tile + tile]
    local stored = call('GETRANGE', key, first_byte, last_byte)
    local is_new = sub(stored, 1, STAMP_BYTES) ~= stamp
    local old = is_new and stamp .. EMPTY_SLOTS or stored

    local pieces, done = {}, 0
    for run = 1, run_count do
      local column, count = byte(runs, run_at, run_at + 1)
      local from, size = STAMP_BYTES + column * SLOT_BYTES, count * SLOT_BYTES
      local new = sub(slots, slot_at, slot_at + size - 1)
      pieces[2 * run - 1] = sub(old, done + 1, from)
      pieces[2 * run] = late == 1 and with_gaps_filled(sub(old, from + 1, from + size), new) or new
      run_at, slot_at, done = run_at + 2, slot_at + size, from + size
    end

    if minute > lapped then
      -- A tile is allocated whole: Redis doubles the room of a string that grows.
      if stored == '' then call('SETRANGE', key, capacity * ROW_BYTES - 1, '\0') end
      call('SETRANGE', key, first_byte, concat(pieces) .. sub(old, done + 1))
      if is_new then call('EXPIRE', key, ttl) end
    end
  end
end

