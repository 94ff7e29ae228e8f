"""The truth: events, the fee methods that fold them, and the store that keeps them."""
