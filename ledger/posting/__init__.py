"""How events get into the book. Start at `commit`: the rest are the ids, rules and warnings that go with it."""
