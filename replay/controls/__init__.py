"""What was charged against what was due, why they differ, and the contract checks."""
