"""When one more valuation can neither raise a suspicion nor change one, so that a day's close need not screen again."""

from decimal import Decimal
from typing import NamedTuple

from ledger.account.fold import Fold
from ledger.money import exactly
from replay.controls.screen import limits
from replay.controls.screen.jumps import FROZEN_AFTER, SMALL, Walk
from replay.controls.screen.series import Series


class Rest(NamedTuple):
    """A portfolio's last value, and how many valuations running have had it."""

    value: float
    currency: str
    run: int

    def followed_by(self, value: Decimal, currency: str) -> "Rest | None":
        """None unless that value is too near this one to be a jump, and makes no run long enough to be frozen."""
        new = float(value)
        run = min(self.run + 1, limits.REACH + 2) if new == self.value else 1
        near = run > 1 or (self.value > 0 and -SMALL < new / self.value - 1 < SMALL)
        return Rest(new, currency, run) if near and currency == self.currency and _is_harmless(run) else None


def _is_harmless(run: int) -> bool:
    return not FROZEN_AFTER <= run <= limits.REACH + 1


@exactly
def at_rest(fold: Fold) -> dict[str, Rest] | None:
    """By portfolio; None where the next valuation must be screened with those before it."""
    found = {}
    for portfolio in fold.schedule.holdings.portfolios:
        if not portfolio.valuations or portfolio.moved_days[-1:] > portfolio.valued_days[-1:]:
            return None
        series = Series(fold, portfolio)
        if Walk(series).is_unsettled():
            return None
        values = series.values[-limits.REACH - 2 :]
        run = next((count for count, value in enumerate(reversed(values)) if value != values[-1]), len(values))
        found[portfolio.name] = Rest(values[-1], portfolio.valuations[-1].currency, run)
    return found
