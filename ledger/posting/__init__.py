"""One commit: its ids, the rules between events, and the warnings. `commit` is the one write path."""
