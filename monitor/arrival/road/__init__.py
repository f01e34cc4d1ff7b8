"""One road alone: its readings, its usual speed, the evidence of a queue, slow spells and their dates."""
