"""What a queue costs, and where it goes next."""
