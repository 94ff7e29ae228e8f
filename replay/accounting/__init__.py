"""The firm's own accounts of its fees: the journal, the closes that fix it, and the revenue that ties to it."""
