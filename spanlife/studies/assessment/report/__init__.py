"""The report and the stored results."""
