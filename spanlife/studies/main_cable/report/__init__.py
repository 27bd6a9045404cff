"""The words, charts and stored values of the main-cable study."""
