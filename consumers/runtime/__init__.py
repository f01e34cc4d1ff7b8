"""What the consumers run on: the poll loop, retries, health, metrics, logs and dead letters."""
