"""The account aggregate. Start at `aggregate`; the rest is what it folds with.

`timeline` is what the account was on, day by day, and `holdings` what it held. A `method` plans its `phase`s, and
`schedule` joins their settlements and attaches the `charges`. `fold` walks through those, reading `values`.
"""

from ledger.account.aggregate import Account, State

__all__ = ["Account", "State"]
