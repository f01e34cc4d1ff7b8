"""Finds the queues of incidents in the speeds alone, and reports each as a suspected accident."""

from monitor.suspects.finder import LOOK_BACK_MINUTES, SuspectFinder, Suspects
from monitor.suspects.history import find_suspects

__all__ = ["LOOK_BACK_MINUTES", "SuspectFinder", "Suspects", "find_suspects"]
