"""How far a value may move. docs/screening.md gives the reason for each figure.

A limit is a natural logarithm, so that a fall and the rise that undoes it weigh the same. These are floats: they
decide what is shown, and no sum is ever made of them.
"""

from collections.abc import Sequence
from math import log, sqrt

from ledger.days import Day

#: No smaller move is a jump, however calm the account.
FLOOR = 0.03
#: On top of that, so many of the account's usual daily moves.
_MULTIPLE = 6
#: The usual daily move of an account with no past: 15% a year, a stock index's in a calm one.
_PRESUMED = 0.15 / sqrt(261)
#: Half of a normal variable's draws lie within so many standard deviations.
_MEDIAN_IN_DEVIATIONS = 0.6745
#: It counts as five of the account's own moves, so that those of two bad valuations decide nothing.
_PRESUMED_MOVES = (_PRESUMED * _MEDIAN_IN_DEVIATIONS,) * 5
#: What "in days" means, in weekdays.
IN_DAYS = 7

#: The usual move is taken from so many steps before. An account with fewer than `YOUNG` has that many after, too.
RECENT, YOUNG = 60, 10
#: A run of wrong or frozen valuations is followed for so many.
REACH = 30
#: A flow may be misdated by so many calendar days.
MISDATED_BY = 7
#: A fee may leave the account so many calendar days after its date.
FEES_LATE_BY = 92

#: A `jump`, `frozen` or `overdrawn` depends on no valuation of its portfolio further from its date than these.
VALUATIONS_BEFORE = REACH + RECENT + YOUNG + MISDATED_BY
VALUATIONS_AFTER = REACH + YOUNG + MISDATED_BY


def weekdays(after: Day, through: Day) -> int:
    """Mondays to Fridays. Holidays count, for markets elsewhere move on them."""
    return (through // 7 - after // 7) * 5 + min(through % 7, 5) - min(after % 7, 5)


def usual_move(daily_moves: Sequence[float]) -> float:
    """A standard deviation, from the median move. One of 0, as of cash or a stale price, says nothing of a market."""
    moves = sorted(filter(None, (*daily_moves, *_PRESUMED_MOVES)))
    return moves[len(moves) // 2] / _MEDIAN_IN_DEVIATIONS


def unusual_limit(usual: float, days: int) -> float:
    """It grows more slowly than the square root: long steps are few, and their tails are thin."""
    return FLOOR + _MULTIPLE * usual * float(max(days, 1) ** (1 / 3))


def grave_limit(days: int, rising: bool) -> float:
    """Half of the value in days, and more over longer."""
    return log(1.5 if rising else 2) * float(max(days / IN_DAYS, 1) ** (1 / 3))
