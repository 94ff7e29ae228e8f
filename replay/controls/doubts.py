"""The open suspicions that stand between a fee and its charge."""

from bisect import bisect_left
from collections.abc import Iterator

from ledger.account.fold import Fold
from ledger.days import Day
from replay.controls import screen
from replay.controls.reviews import accepted
from replay.controls.screen import Suspicion
from replay.dependencies import subjects_used


class Doubts:
    """Those of one account, and of the rates and indices that it uses."""

    def __init__(self, fold: Fold) -> None:
        schedule = fold.schedule
        self._valued = [valuation.date.toordinal() for valuation in schedule.history.valuations]
        of_book, reviewed = screen.of_book(schedule.reference), accepted(schedule.history)
        self._open = [each for each in screen.of_account(fold) if each.key not in reviewed]
        if of_book:
            since, reviewed = fold.timeline.opening.date, accepted(schedule.reference.history)
            used = (each for subject in set(subjects_used(schedule)) for each in of_book.get(subject, ()))
            self._open += [each for each in used if each.key not in reviewed and each.date >= since]
        self._open.sort(key=lambda each: (each.grade != "grave", each.date, each.key))

    def between(self, after: Day, day: Day) -> Iterator[Suspicion]:
        """Gravest first: those dated after `after`, and no later than the first valuation from `day` on."""
        last = next(iter(self._valued[(index := bisect_left(self._valued, day)) : index + 1]), day)
        return (each for each in self._open if after < each.date.toordinal() <= last)
