"""The seismic fragility of a corroding pier."""
