"""A book in a schema of a PostgreSQL database."""
