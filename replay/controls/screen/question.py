"""Every suspicion of an account, and the question that `screen` puts to each."""

from collections.abc import Sequence
from operator import attrgetter

from ledger.account.fold import Fold
from ledger.days import Day
from ledger.money import exactly
from replay.controls.reviews import with_reviews
from replay.controls.screen.jumps import Walk
from replay.controls.screen.look_alikes import look_alikes
from replay.controls.screen.overdrawn import overdrawn
from replay.controls.screen.rates import of_book
from replay.controls.screen.series import Series
from replay.controls.screen.suspicion import Suspicion
from replay.dependencies import subjects_used
from replay.view import View

#: It stands for the rates and indices among the codes of accounts, and sorts before them all.
BOOK_WIDE = ""

_IN_ORDER = attrgetter("date", "suspicion", "events")


@exactly
def of_account(fold: Fold) -> list[Suspicion]:
    """By date. Those that a `market_move` clears are left out; reviewed ones are in, and not marked."""
    found = list(look_alikes(fold))
    for portfolio in fold.schedule.holdings.portfolios:
        walk = Walk(series := Series(fold, portfolio))
        found += walk.suspicions()
        found += overdrawn(series, walk.wrong)
    return sorted(found, key=_IN_ORDER)


def screen(view: View, code: str, first: Day, last: Day, users: Sequence[str] = ()) -> list[Suspicion]:
    """With the reviewed ones marked. `users` narrow the rows of `BOOK_WIDE` to what those accounts use."""
    if code == BOOK_WIDE:
        history, subjects = view.reference.history, of_book(view.reference)
        if users and subjects:
            used = {subject for user in users for subject in subjects_used(view.account(user, 0).schedule)}
            subjects = {subject: rows for subject, rows in subjects.items() if subject in used}
        found = sorted((row for rows in subjects.values() for row in rows), key=_IN_ORDER)
    else:
        fold = view.account(code, 0).fold
        history, found = fold.schedule.history, of_account(fold)
    return with_reviews(view, history, [row for row in found if first <= row.date.toordinal() <= last])
