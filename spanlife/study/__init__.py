"""What all studies share: running, sensitivity, decks and results."""
