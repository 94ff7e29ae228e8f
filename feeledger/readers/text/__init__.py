"""Bytes as text, and text as numbers, dates, currencies and words."""
