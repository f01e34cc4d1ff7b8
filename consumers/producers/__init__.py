"""What writes the input topics: replays and the demo's feed."""
