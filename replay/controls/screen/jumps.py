"""`jump`: a move of the value that nothing on record explains."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from ledger.account.fold import Fold
from ledger.errors import MissingData
from ledger.money import rounded
from ledger.phrases import coded
from replay.controls.screen.suspicion import Suspicion, suspect


def jumps(fold: Fold) -> Iterator[Suspicion]:
    holdings, values = fold.schedule.holdings, fold.values
    for portfolio in holdings.portfolios:
        for earlier, later in pairwise(portfolio.valuations):
            if later.amount * 2 > earlier.amount * 3 or later.amount * 2 < earlier.amount:
                first, day = earlier.date.toordinal() + 1, later.date.toordinal()
                with fold.aside(), suppress(MissingData):
                    expected = values.convert(earlier.amount, earlier.currency, later.currency, day)
                    expected += sum(
                        values.moved(move, later.currency) for move in holdings.moves(first, day, [portfolio.name])
                    )
                    if abs(later.amount - expected) * 2 > max(expected, earlier.amount):
                        detail = coded(
                            "value_moved",
                            "the value is {value}, where about {expected} was expected",
                            value=later.amount,
                            expected=rounded(expected),
                        )
                        yield suspect(fold.timeline, day, "jump", day - first < 10, (earlier.id, later.id), detail)
