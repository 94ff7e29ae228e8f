"""The read models: tables in the book's own database, which can always be made again."""
