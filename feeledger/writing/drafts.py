"""How a command that asks, and then posts, commits: it drafts without the write lock, and rechecks under it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import Generic, NamedTuple, TypeVar

from ledger.account.schedule import Schedule
from ledger.errors import ConflictError, Problem
from ledger.events.fields import NAME_LENGTH
from ledger.phrases import coded, phrase
from ledger.posting.commit import Posting, posting
from ledger.store.database import Database
from ledger.store.schema import stream_of
from replay.dependencies import DECIDED, news, subjects_screened
from replay.view import View

_T = TypeVar("_T")


class Draft(NamedTuple, Generic[_T]):
    """What would be done for one account, and the book-wide subjects that this rests on."""

    code: str
    plan: _T
    subjects: frozenset[str]


#: It must pickle, for it runs on the workers.
Drafting = Callable[[View, str], list[Draft[_T]]]


class Asked(NamedTuple):
    """Who writes, and on what conditions. `accounts` are those named; with none, the whole book."""

    accounts: tuple[str, ...]
    posted_by: str
    late: str | None = None
    #: Refuse unless the events are those that a dry run showed at the position of the drafts.
    expects: bool = False


def draft_of(schedule: Schedule, plan: _T) -> list[Draft[_T]]:
    return [Draft(schedule.code, plan, frozenset({*subjects_screened(schedule), *DECIDED}))]


@contextmanager
def rechecked(
    database: Database,
    asked: Asked,
    drafting: Drafting[_T],
    drafts: Iterable[Draft[_T]],
    drafted_at: int,
    written: Callable[[_T], object],
) -> Iterator[tuple[Posting, list[_T]]]:
    """Take the write lock, and give each account's plan as it is now. The block adds the events, and finishes.

    The accounts that events have touched since `drafted_at` are drafted again: whatever arrived meanwhile, another
    run of the same command included, what is posted is right at the moment of posting. `written` gives the part of a
    plan that becomes events.
    """
    kept = old = {draft.code: draft for draft in drafts}
    with posting(database, asked.posted_by, create=False, dry_run=False, late=asked.late) as work:
        view = View(work.ledger)
        if view.position != drafted_at:
            since, kept = news(view, drafted_at), {}
            for code in view.codes(asked.accounts):
                touched = code not in old or stream_of(code) in since.streams or old[code].subjects & since.subjects
                kept[code] = drafting(view, code)[0] if touched else old[code]
        if asked.expects:
            then, now = ({code: written(draft.plan) for code, draft in each.items()} for each in (old, kept))
            if changed := sorted(code for code in {*then, *now} if (then.get(code) or None) != (now.get(code) or None)):
                raise _unexpected(drafted_at, changed)
        yield work, [draft.plan for draft in kept.values()]


def _unexpected(position: int, accounts: list[str]) -> ConflictError:
    cause = coded(
        "not_as_expected",
        "the book has changed since, and so has what would be posted (accounts: {count}; the first is {account})",
        count=len(accounts),
        account=accounts[0],
    )
    remedy = phrase("look at a new dry run, and expect its position")
    return ConflictError([Problem(phrase("position {number}", number=position), cause, remedy, conflict=True)])


def in_an_id(code: str) -> str:
    """An account's code, short enough to be part of an event's id."""
    return code if len(code) <= NAME_LENGTH // 2 else sha256(code.encode()).hexdigest()
