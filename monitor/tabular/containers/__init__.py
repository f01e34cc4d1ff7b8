"""Gets at the bytes of a file: folders, archives, compression and encodings."""
