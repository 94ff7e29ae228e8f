"""Whatever asks the book first, and then posts to it. Each ends in `ledger.posting.commit`."""
