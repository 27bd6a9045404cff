"""One failure probability, of a limit state or of a system."""
