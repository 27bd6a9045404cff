"""Linear and time solvers."""
