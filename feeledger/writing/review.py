"""A person's acceptance of findings and suspicions, by their keys."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from feeledger.writing.drafts import Draft, Drafting, draft_of
from ledger.days import FOREVER
from ledger.errors import NotFoundError, Problem
from ledger.events import Review
from ledger.money import exactly
from ledger.phrases import coded
from replay.controls.reviews import key_prefix
from replay.controls.screen import BOOK_WIDE, Suspicion, screen
from replay.controls.verify import Finding, findings, suspicions_of
from replay.view import View

_Rows = list[Finding | Suspicion]
_STILL_BILLED = coded(
    "still_billed", "a fee that is not charged is still billed after a review; to give it up, waive it"
)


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


@dataclass(frozen=True)
class Reviewing(Drafting[_Rows, Reviews]):
    """A key covers its figures, and must hold at the moment of posting: nobody accepts what they did not see."""

    source = "review"

    keys: Collection[str]
    reason: str

    def codes(self, view: View, named: Iterable[str]) -> list[str]:
        """The few that these keys can belong to."""
        prefixes = {key[: len(key_prefix(BOOK_WIDE))] for key in self.keys}
        return [code for code in (BOOK_WIDE, *view.openings) if key_prefix(code) in prefixes]

    @exactly
    def __call__(self, view: View, code: str) -> list[Draft[_Rows]]:
        if code == BOOK_WIDE:
            return [Draft(code, self._named(screen(view, code, 0, FOREVER)), frozenset())]
        latest = view.latest.toordinal()
        fold = view.account(code, max(latest, view.settings.today().toordinal())).fold
        found = findings(view, fold, 0, fold.schedule.through, latest, ())
        return draft_of(fold.schedule, self._named([*found, *suspicions_of(view, fold)]))

    def _named(self, rows: Iterable[Finding | Suspicion]) -> _Rows:
        return [row for row in rows if row.key in self.keys]

    def written(self, plan: _Rows) -> object:
        return [row.key for row in plan if not row.reviewed_by]

    def result(self, view: View, plans: list[_Rows], dry_run: bool) -> Reviews:
        found = {row.key: row for plan in plans for row in plan}
        if unknown := [key for key in self.keys if key not in found]:
            cause = coded("unknown_key", "is the key of no finding or suspicion")
            remedy = coded("see_keys", "take it from `feeledger verify` or `screen`: a key changes with its figures")
            raise NotFoundError([Problem("", cause, remedy, "key", key) for key in unknown])
        accepted = tuple(_accepted(key, found[key]) for key in self.keys if not found[key].reviewed_by)
        warnings = (_STILL_BILLED,) * any(row.what == "missing" for row in accepted)
        return Reviews(len(accepted), len(self.keys) - len(accepted), view.position, dry_run, accepted, warnings)

    def events(self, view: View, plans: list[_Rows]) -> Iterator[Review]:
        today = view.settings.today()
        for row in self.result(view, plans, dry_run=False).accepted:
            day = max(today, view.openings[row.account].date) if row.account else today
            id = f"review:{row.key}:{view.position}"
            yield Review(id=id, date=day, account=row.account, key=row.key, reason=self.reason)


def _accepted(key: str, row: Finding | Suspicion) -> Accepted:
    if isinstance(row, Suspicion):
        return Accepted(key, row.account, None, row.date, row.suspicion, None, row.detail)
    return Accepted(key, row.account, row.fee, row.date, row.finding, row.difference, row.detail)
