"""The real service on a real broker and Redis: `python -m benchmarks.streaming [NAME ...]`."""
