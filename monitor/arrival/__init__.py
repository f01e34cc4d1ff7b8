"""When the queue behind an accident reaches each road: in hindsight, and as early warnings."""

from monitor.arrival.trace import QueueTrace, TracedRoad, trace_queue
from monitor.arrival.watch import QueueWatch, early_warnings, queue_states

__all__ = ["QueueTrace", "QueueWatch", "TracedRoad", "early_warnings", "queue_states", "trace_queue"]
