"""Random variables, response surfaces, failure probability and updating. Knows no mechanics."""
