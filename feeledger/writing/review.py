"""A person's acceptance of findings and suspicions, by their keys."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal

from ledger.days import FOREVER
from ledger.errors import NotFoundError, Problem
from ledger.events import Review
from ledger.money import exactly
from ledger.phrases import coded
from ledger.posting.commit import posting
from ledger.posting.incoming import Incoming
from ledger.store.database import Database
from replay.controls import screen
from replay.controls.reviews import key_prefix
from replay.controls.screen import BOOK_WIDE, Suspicion
from replay.controls.verify import Finding, findings, suspicions_of
from replay.view import View

SOURCE = "review"


@dataclass(frozen=True, slots=True)
class Accepted:
    """`what` is the name of the finding or the suspicion."""

    key: str
    account: str | None
    fee: str | None
    date: dt.date
    what: str
    difference: Decimal | None
    detail: str | None


@dataclass(frozen=True, slots=True)
class Reviews:
    """`skipped` counts the keys that were reviewed already."""

    posted: int
    skipped: int
    position: int
    dry_run: bool
    accepted: tuple[Accepted, ...]
    warnings: tuple[str, ...]


def post_reviews(database: Database, keys: Collection[str], reason: str, posted_by: str, dry_run: bool) -> Reviews:
    """A key covers its figures, so it is looked for under the write lock: nobody accepts what they did not see."""
    with posting(database, posted_by, create=False, dry_run=dry_run) as work:
        view = View(work.ledger)
        found = {row.key: row for row in _rows(view, keys) if row.key in keys}
        if unknown := [key for key in keys if key not in found]:
            cause = coded("unknown_key", "is the key of no finding or suspicion")
            remedy = coded("see_keys", "take it from `feeledger verify` or `screen`: a key changes with its figures")
            raise NotFoundError([Problem("", cause, remedy, "key", key) for key in unknown])
        accepted = tuple(_accepted(key, found[key]) for key in keys if not found[key].reviewed_by)
        today = view.settings.today()
        for row in accepted:
            day = max(today, view.openings[row.account].date) if row.account else today
            id = f"review:{row.key}:{view.position}"
            work.add([Incoming(Review(id=id, date=day, account=row.account, key=row.key, reason=reason), SOURCE)])
        work.finish()
    warning = coded("still_billed", "a fee that is not charged is still billed after a review; to give it up, waive it")
    warnings = [warning] * any(row.what == "missing" for row in accepted)
    position = work.before if dry_run else work.ledger.recorder.position
    return Reviews(len(accepted), len(keys) - len(accepted), position, dry_run, accepted, tuple(warnings))


@exactly
def _rows(view: View, keys: Collection[str]) -> list[Finding | Suspicion]:
    """Those of the few accounts that these keys can belong to."""
    prefixes, latest = {key[: len(key_prefix(None))] for key in keys}, view.latest.toordinal()
    rows: list[Finding | Suspicion] = []
    rows += screen.screen(view, BOOK_WIDE, 0, FOREVER) if key_prefix(None) in prefixes else []
    for code in (code for code in view.openings if key_prefix(code) in prefixes):
        fold = view.account(code, max(latest, view.settings.today().toordinal())).fold
        rows += [*findings(view, fold, 0, fold.schedule.through, latest, ()), *suspicions_of(view, fold)]
    return rows


def _accepted(key: str, row: Finding | Suspicion) -> Accepted:
    if isinstance(row, Suspicion):
        return Accepted(key, row.account, None, row.date, row.suspicion, None, row.detail)
    return Accepted(key, row.account, row.fee, row.date, row.finding, row.difference, row.detail)
