"""How a formula is written down, so that one calculation gives both a figure and its derivation."""
