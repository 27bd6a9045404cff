"""Response surfaces and sensitivity indices."""
