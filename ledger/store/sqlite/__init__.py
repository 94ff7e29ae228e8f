"""A book in a SQLite file."""
