-- Opens the namespace to the consumers.
call('HSET', meta, 'layout', arguments[1])
return 1
