-- Gives the same rows of every tile among the keys, one tile after another. A tile that is gone has zeros.
local first_byte, size = unpack(cmsgpack.unpack(ARGV[1]))
local rows, gone = {}, string.rep('\0', size)
for i, key in ipairs(KEYS) do
  local stored = redis.call('GETRANGE', key, first_byte, first_byte + size - 1)
  rows[i] = stored == '' and gone or stored
end
return table.concat(rows)
