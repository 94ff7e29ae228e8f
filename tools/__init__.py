"""Tools for working on feeledger. They are not installed with it."""
