"""The open suspicions that stand between a fee and its charge."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from ledger.account.fold import Fold
from ledger.days import FOREVER, Day
from ledger.reference import Dated
from replay.controls import screen
from replay.controls.reviews import accepted
from replay.controls.screen import Suspicion
from replay.dependencies import subjects_used


class Doubts:
    """Those of one account, and of the rates and indices that it uses.

    A run of wrong figures is one suspicion, dated on its first day. It counts until the day that ends the run.
    """

    def __init__(self, fold: Fold) -> None:
        schedule = fold.schedule
        self._valued = [valuation.date.toordinal() for valuation in schedule.history.valuations]
        of_book, reviewed = screen.of_book(schedule.reference), accepted(schedule.history)
        self._open = [
            (each, _end_of_values(fold, each)) for each in screen.of_account(fold) if each.key not in reviewed
        ]
        if of_book:
            opened, reviewed = fold.timeline.opening.date.toordinal(), accepted(schedule.reference.history)
            used = (each for subject in set(subjects_used(schedule)) for each in of_book.get(subject, ()))
            for each in (each for each in used if each.key not in reviewed):
                day, end = each.date.toordinal(), _end_of_rates(fold, each)
                # A run that was over by the opening is in no fee. A jump that never came back still is.
                self._open += [] if day < end <= opened else [(each, end)]
        self._open.sort(key=lambda each: (each[0].grade != "grave", each[0].date, each[0].key))

    def between(self, after: Day, day: Day) -> Iterator[Suspicion]:
        """Gravest first: those that end after `after`, and begin no later than the first valuation from `day` on."""
        last = next(iter(self._valued[(index := bisect_left(self._valued, day)) : index + 1]), day)
        return (each for each, end in self._open if after < end and each.date.toordinal() <= last)


def _end_of_values(fold: Fold, suspicion: Suspicion) -> Day:
    """The day on which a spike is gone, or a frozen value moves again; for any other suspicion, its own."""
    for portfolio in fold.schedule.holdings.portfolios if suspicion.suspicion in ("jump", "frozen") else ():
        if named := [each for each in portfolio.valuations if each.id in suspicion.events]:
            last = named[-1]
            if suspicion.suspicion == "jump":
                return last.date.toordinal()
            later = (each for each in portfolio.valuations if each.date > last.date)
            moved = (each for each in later if each.amount - each.debt != last.amount - last.debt)
            return next((each.date.toordinal() for each in moved), FOREVER)
    return suspicion.date.toordinal()


def _end_of_rates(fold: Fold, suspicion: Suspicion) -> Day:
    """The day on which the rate or the index is back, or the suspicion's own if it never is."""
    reference = fold.schedule.reference
    series: list[Dated[Any]] = [*reference.rates.values(), *reference.indices.values()]
    days: list[Day] = [each.date.toordinal() for one in series for each in one.events if each.id in suspicion.events]
    return max(days)
