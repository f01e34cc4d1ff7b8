"""What reads the topics back: results, recordings and the status."""
