"""Runs the streaming benchmarks that are named, or all, on one local broker."""

import sys

from benchmarks.streaming import incidents, ingest, latency, rebuild, scale
from consumers.local.kafka import LocalKafka

BENCHMARKS = {
    "ingest": ingest.main,
    "latency": latency.main,
    "rebuild": rebuild.main,
    "scale": scale.main,
    "incidents": incidents.main,
}

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(BENCHMARKS)
    if not set(chosen) <= BENCHMARKS.keys():
        sys.exit(f"choose among {', '.join(BENCHMARKS)}")
    with LocalKafka() as broker:
        met = [BENCHMARKS[name](broker.address) for name in chosen]
    sys.exit(0 if all(met) else 1)
