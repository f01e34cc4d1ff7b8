-- Renames keys of format 1, with their expiry. Its own keys are pairs of the old name and the new.
for i = 5, #KEYS, 2 do
  if call('EXISTS', KEYS[i]) == 1 then call('RENAME', KEYS[i], KEYS[i + 1]) end
end
return 1
