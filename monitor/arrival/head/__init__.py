"""Which slowdown near a report is the accident's, and what the other jams are."""
