"""Later success fees build on what was charged, so they may already have made up for some of a wrong charge."""

from decimal import Decimal

from ledger.account.charges import Key, in_order
from ledger.account.fold import Fold
from ledger.days import Day
from ledger.money import ZERO, rounded
from ledger.phrases import Coded, coded


def absorbed(fold: Fold, key: Key, difference: Decimal, through: Day) -> Decimal:
    """What correcting it would move the later success fees by; below 0 where they have moved the same way."""
    later = (k for k in fold.schedule.settlements if k[0] == "success" and in_order(key) < in_order(k))
    corrected, moved = Fold(fold.schedule), ZERO
    corrected.mend(key, -difference)
    for each in (k for k in later if k[1] <= through):
        right, actual = corrected.owed(each), fold.owed(each)
        if right is not None and actual is not None:
            moved += right - actual
            if each in fold.records:  # Or the next one would make up for the same sum again.
                corrected.mend(each, right - actual)
    return rounded(moved if difference > 0 else -moved)


def in_words(amount: Decimal) -> Coded:
    if amount > 0:
        return coded("absorbed", "later success fees have absorbed {amount} of the difference", amount=amount)
    if amount < 0:
        return coded(
            "moved_further", "later success fees have moved by a further {amount} the same way", amount=-amount
        )
    return coded("absorbed_none", "later success fees have absorbed none of the difference")
