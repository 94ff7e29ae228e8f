"""Tariffs, rates and calendars, as their publishers give them."""
