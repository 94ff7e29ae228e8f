"""Closing a period: what stands in the way, and the event that keeps the journal's balances."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Draft, Drafting, draft_of
from ledger.account.fold import Fold
from ledger.days import Day
from ledger.errors import InputError
from ledger.events import Event
from ledger.events.parsing import parse_event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import named
from ledger.posting.closed import misdated_close
from replay.accounting.entries import NAMES, add_balances, balances, entries
from replay.controls import verify
from replay.controls.screen import BOOK_WIDE, Suspicion, screen
from replay.dependencies import DIAGNOSED
from replay.questions.pivots import PIVOTS, pivots_of
from replay.view import View

named("unbilled", "not billed")

#: The findings that are the state of a fee, which no review changes.
_OF_THE_FEE = {"blocked": "blocked", "missing": "unbilled"}


@dataclass(frozen=True, slots=True)
class Obstacle:
    """A fee that is `blocked`, `provisional` or `unbilled`; or an open finding or suspicion, which has a `key`."""

    account: str | None
    fee: str | None
    date: dt.date
    obstacle: str
    amount: Decimal | None
    detail: str | None
    key: str | None = None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None


@dataclass(frozen=True, slots=True)
class Closing:
    """`closed` says whether the period was closed, or in a dry run would be. `id` is that of the close, once posted.

    `balances` are the journal's through that date: debits less credits, without accruals.
    """

    closed: bool
    posted: int
    position: int
    through: dt.date
    dry_run: bool
    id: str | None
    obstacles: tuple[Obstacle, ...]
    balances: Mapping[str, Decimal]
    currency: str


class AccountClose(NamedTuple):
    obstacles: list[Obstacle]
    balances: dict[str, Decimal]


@dataclass(frozen=True)
class Closer(Drafting[AccountClose, Closing]):
    source = "close"

    through: dt.date
    reason: str | None

    def codes(self, view: View, named: Iterable[str]) -> list[str]:
        return [BOOK_WIDE, *view.openings]

    def require_closable(self, view: View) -> None:
        if problem := misdated_close(self.through, "", "through", view.settings.today(), view.ledger.closed_through()):
            raise InputError([problem])

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountClose]]:
        last = self.through.toordinal()
        if code == BOOK_WIDE:
            return [Draft(code, AccountClose(list(_open(screen(view, code, 0, last))), {}), frozenset())]
        fold = view.account(code, last).fold
        suspicions = _open(each for each in verify.suspicions_of(view, fold) if each.date <= self.through)
        obstacles = sorted([*_of_fees(view, fold, last), *suspicions], key=lambda each: each.date)
        return draft_of(fold.schedule, AccountClose(obstacles, balances(entries(fold, last))), *DIAGNOSED)

    def written(self, plan: AccountClose) -> object:
        return any(plan) and plan

    @exactly
    def result(self, view: View, plans: list[AccountClose], dry_run: bool) -> Closing:
        self.require_closable(view)
        obstacles = tuple(each for plan in plans for each in plan.obstacles)
        sums = {"receivable": rounded(ZERO)}  # Even a close of nothing keeps a balance, and so is checked.
        for plan in plans:
            add_balances(sums, plan.balances)
        closes, kept = not obstacles or self.reason is not None, {name: sums[name] for name in NAMES if name in sums}
        id = f"close:{self.through}:{view.position + 1}" if closes and not dry_run else None
        head = closes, int(closes), view.position, self.through, dry_run, id
        return Closing(*head, obstacles, kept, view.settings.currency)

    def events(self, view: View, plans: list[AccountClose]) -> Iterator[Event]:
        if (done := self.result(view, plans, dry_run=False)).closed:
            kept = [{"name": name, "amount": amount} for name, amount in done.balances.items()]
            fields = {"id": done.id, "date": self.through, "reason": self.reason, "balances": kept}
            yield parse_event({"type": "period_close", **fields}, self.source)


def _of_fees(view: View, fold: Fold, last: Day) -> Iterator[Obstacle]:
    for outcome in fold.outcomes(0, last):
        if outcome.status == "provisional":
            about = pivots_of(fold.schedule, (outcome.fee, outcome.settlement.day))
            head = fold.schedule.code, outcome.fee, outcome.date, "provisional"
            yield Obstacle(*head, outcome.due, outcome.reason, **about)
    for found in verify.findings(view, fold, 0, last, last, ()):
        if (state := _OF_THE_FEE.get(found.finding)) or not found.reviewed_by:
            what = found.account, found.fee, found.date, state or found.finding
            amount, key = found.difference and abs(found.difference), None if state else found.key
            yield Obstacle(*what, amount, found.detail, key, *(getattr(found, name) for name in PIVOTS))


def _open(suspicions: Iterable[Suspicion]) -> Iterator[Obstacle]:
    for each in (each for each in suspicions if not each.reviewed_by):
        about = (getattr(each, name) for name in PIVOTS)
        yield Obstacle(each.account, None, each.date, each.suspicion, None, each.detail, each.key, *about)
