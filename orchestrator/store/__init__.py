"""A run's SQLite file and its summary."""
