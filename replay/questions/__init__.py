"""The questions, each with the type of its rows."""
