"""The versions of the fee rules. A pack names the one that its fees were worked out by.

1. Every refund changes the value at once, and a day at a rate of 0 still needs its value.
2. Corrections count as in `ledger.account.charges`, and a day at a rate of 0 needs nothing.
"""

FIRST_RULES, RULES = 1, 2
