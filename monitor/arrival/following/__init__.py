"""A queue that outlasts its window is handed over to a further window, in which the same walk goes on."""
