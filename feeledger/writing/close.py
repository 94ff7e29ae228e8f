"""Closing a period: what stands in the way, and the event that keeps the journal's balances."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from feeledger.writing.drafts import Asked, Draft, draft_of, rechecked
from ledger.account.fold import Fold
from ledger.days import Day
from ledger.errors import InputError
from ledger.events.parsing import parse_event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import named
from ledger.posting.closed import misdated_close
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from replay.accounting.entries import NAMES, add_balances, balances, entries
from replay.controls import verify
from replay.controls.screen import BOOK_WIDE, Suspicion, screen
from replay.dependencies import DIAGNOSED
from replay.questions.pivots import PIVOTS, pivots_of
from replay.view import View

SOURCE = "close"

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


@dataclass(frozen=True, slots=True)
class Drafting:
    through: Day

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[AccountClose]]:
        fold = view.account(code, self.through).fold
        suspicions = _open(each for each in verify.suspicions_of(view, fold) if each.date.toordinal() <= self.through)
        obstacles = sorted([*self._of_fees(view, fold), *suspicions], key=lambda each: each.date)
        (draft,) = draft_of(fold.schedule, AccountClose(obstacles, balances(entries(fold, self.through))))
        return [draft._replace(subjects=draft.subjects.union(DIAGNOSED))]

    def _of_fees(self, view: View, fold: Fold) -> Iterator[Obstacle]:
        for outcome in fold.outcomes(0, self.through):
            if outcome.status == "provisional":
                about = pivots_of(fold.schedule, (outcome.fee, outcome.settlement.day))
                head = fold.schedule.code, outcome.fee, outcome.date, "provisional"
                yield Obstacle(*head, outcome.due, outcome.reason, **about)
        for found in verify.findings(view, fold, 0, self.through, self.through, ()):
            if (state := _OF_THE_FEE.get(found.finding)) or not found.reviewed_by:
                what = found.account, found.fee, found.date, state or found.finding
                amount, key = found.difference and abs(found.difference), None if state else found.key
                yield Obstacle(*what, amount, found.detail, key, *(getattr(found, name) for name in PIVOTS))


def _open(suspicions: Iterable[Suspicion]) -> Iterator[Obstacle]:
    for each in (each for each in suspicions if not each.reviewed_by):
        about = (getattr(each, name) for name in PIVOTS)
        yield Obstacle(each.account, None, each.date, each.suspicion, None, each.detail, each.key, *about)


def require_closable(view: View, through: dt.date) -> None:
    if problem := misdated_close(through, "", "through", view.settings.today(), view.ledger.closed_through()):
        raise InputError([problem])


@exactly
def summary(view: View, plans: Iterable[AccountClose], through: dt.date, reason: str | None, dry_run: bool) -> Closing:
    """What a close would come to at the view's position."""
    obstacles = list(_open(screen(view, BOOK_WIDE, 0, through.toordinal(), ())))
    sums = {"receivable": rounded(ZERO)}  # Even a close of nothing keeps a balance, and so is checked.
    for plan in plans:
        obstacles += plan.obstacles
        add_balances(sums, plan.balances)
    closes, kept = not obstacles or reason is not None, {name: sums[name] for name in NAMES if name in sums}
    head = closes, int(closes), view.position, through, dry_run, None
    return Closing(*head, tuple(obstacles), kept, view.settings.currency)


def post_close(
    database: Database,
    asked: Asked,
    through: dt.date,
    reason: str | None,
    drafts: Iterable[Draft[AccountClose]],
    drafted_at: int,
) -> Closing:
    drafting = Drafting(through.toordinal())
    with rechecked(database, asked, drafting, drafts, drafted_at, lambda plan: plan) as (work, plans):
        require_closable(view := View(work.ledger), through)
        done, id = summary(view, plans, through, reason, dry_run=False), f"close:{through}:{view.position + 1}"
        if done.closed:
            kept = [{"name": name, "amount": amount} for name, amount in done.balances.items()]
            fields = {"type": "period_close", "id": id, "date": through, "reason": reason, "balances": kept}
            work.add([Incoming(parse_event(fields, SOURCE), SOURCE)])
        work.finish()
    return replace(done, position=work.ledger.recorder.position, id=id) if done.closed else done
