"""Questions put to history. Each is a function of the events known at one position."""
