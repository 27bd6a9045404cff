"""The corrosion, cracking and strength of stay cables."""
