"""The studies, one for each question that spanlife answers."""
