"""What runs the consumers: the service, the poll loop, retries, health, metrics, logs and dead letters."""
