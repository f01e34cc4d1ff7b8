"""Bounds on input, the same for messages and files."""

MAX_SPEED_KMH = 400
MAX_INTERVAL_MINUTES = 6
MAX_ALLOWED_LATENESS = 60
MAX_ID_LENGTH = 128
MAX_TEXT_LENGTH = 2_000
MAX_MESSAGE_BYTES = 8 * 1024 * 1024
MAX_BATCH_READINGS = 250_000

# A reading further ahead of its partition than this needs other readings to confirm it.
MAX_JUMP_MINUTES = 30
