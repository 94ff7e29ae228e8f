"""How a command that asks, and then posts, commits: it drafts without the write lock, and rechecks under it."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from hashlib import sha256
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from ledger.account.schedule import Schedule
from ledger.errors import ConflictError, InputError, Problem, refusal
from ledger.events import Event
from ledger.events.fields import NAME_LENGTH
from ledger.phrases import coded, filled, phrase
from ledger.posting.commit import posting
from ledger.posting.incoming import Incoming
from ledger.store.schema import CLOSES_STREAM, stream_of
from replay.controls.screen import BOOK_WIDE
from replay.dependencies import DECIDED, news, subjects_screened
from replay.view import View, viewing
from replay.workers import Workers


class Done(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def position(self) -> int: ...


_Plan = TypeVar("_Plan")
Result = TypeVar("Result", bound=Done)


class Draft(NamedTuple, Generic[_Plan]):
    """What would be done for one account, and the book-wide subjects that this rests on."""

    code: str
    plan: _Plan
    subjects: frozenset[str]


class Asked(NamedTuple):
    """Who writes, and on what conditions. `accounts` are those named; with none, the whole book."""

    accounts: tuple[str, ...]
    posted_by: str
    dry_run: bool
    late: str | None = None
    #: Refuse unless the events are those that a dry run showed at this position.
    expect: int | dt.datetime | None = None


class Drafting(ABC, Generic[_Plan, Result]):
    """One run of such a command. It must pickle, for it runs on the workers."""

    source: ClassVar[str]

    def codes(self, view: View, named: Iterable[str]) -> list[str]:
        return view.codes(named)

    @abstractmethod
    def __call__(self, view: View, code: str) -> list[Draft[_Plan]]: ...

    @abstractmethod
    def written(self, plan: _Plan) -> object:
        """What must be as the dry run showed it. It is false for a plan that comes to nothing."""

    def days(self, plan: _Plan) -> Iterable[dt.date]:
        """The day that each of its events falls on, for a period that may be closed."""
        return ()

    def too_late(self, closed: dt.date, count: int) -> InputError:
        template = coded("closed_period", "the book is closed through {day}, and this would change those days")
        remedy = coded("give_late", "give the reason with --late REASON")
        return refusal(self.source, filled(template, day=closed), remedy)

    @abstractmethod
    def result(self, view: View, plans: list[_Plan], dry_run: bool) -> Result:
        """What the plans come to at the view's position. It may still refuse them."""

    @abstractmethod
    def events(self, view: View, plans: list[_Plan]) -> Iterable[Event]: ...


def draft_of(schedule: Schedule, plan: _Plan, *subjects: str) -> list[Draft[_Plan]]:
    return [Draft(schedule.code, plan, frozenset({*subjects_screened(schedule), *DECIDED, *subjects}))]


def carry_out(workers: Workers, drafting: Drafting[Any, Result], asked: Asked) -> Result:
    """Post what is right at the moment of posting, whatever arrives meanwhile: another run of this command too."""
    with viewing(workers.database, None if asked.dry_run else asked.expect, workers.cache) as view:
        codes, position = drafting.codes(view, asked.accounts), view.position
    drafts = {draft.code: draft for draft in workers.over(position, codes, drafting)}
    if asked.dry_run:
        with viewing(workers.database, position, workers.cache) as view:
            return _result(view, drafting, asked, [draft.plan for draft in drafts.values()])
    with posting(workers.database, asked.posted_by, create=False, dry_run=False, late=asked.late) as work:
        view = View(work.ledger)
        current = drafts if view.position == position else _redrafted(view, drafting, asked, drafts, position)
        if asked.expect is not None:
            _require_same(drafting, drafts, current, asked.expect if isinstance(asked.expect, int) else position)
        plans = [draft.plan for draft in current.values()]
        result = _result(view, drafting, asked, plans)
        work.add(Incoming(event, drafting.source) for event in drafting.events(view, plans))
        work.finish()
    return replace(result, position=work.ledger.recorder.position)


def _result(view: View, drafting: Drafting[_Plan, Result], asked: Asked, plans: list[_Plan]) -> Result:
    closed = None if asked.late else view.ledger.closed_through()
    if closed and (count := sum(day <= closed for plan in plans for day in drafting.days(plan))):
        raise drafting.too_late(closed, count)
    return drafting.result(view, plans, asked.dry_run)


def _redrafted(
    view: View, drafting: Drafting[_Plan, Any], asked: Asked, drafts: Mapping[str, Draft[_Plan]], drafted_at: int
) -> dict[str, Draft[_Plan]]:
    """Only the accounts that events have touched since are drafted again."""
    since = news(view, drafted_at)

    def stands(code: str) -> bool:
        if code not in drafts or code == BOOK_WIDE or stream_of(code) in since.streams:
            return False
        # A close changes no sum, but it does change what a plan must warn of.
        closed_over = CLOSES_STREAM in since.streams and drafting.written(drafts[code].plan)
        return not closed_over and drafts[code].subjects.isdisjoint(since.subjects)

    codes = drafting.codes(view, asked.accounts)
    return {code: drafts[code] if stands(code) else drafting(view, code)[0] for code in codes}


def _require_same(
    drafting: Drafting[_Plan, Any], then: Mapping[str, Draft[_Plan]], now: Mapping[str, Draft[_Plan]], position: int
) -> None:
    old, new = ({code: drafting.written(draft.plan) or None for code, draft in each.items()} for each in (then, now))
    if changed := sorted(code for code in {*old, *new} if old.get(code) != new.get(code)):
        cause = coded(
            "not_as_expected",
            "the book has changed since, and so has what would be posted (accounts: {count}; the first is {account})",
            count=len(changed),
            account=changed[0] or phrase("the book's rates and indices"),
        )
        remedy = phrase("look at a new dry run, and expect its position")
        raise ConflictError([Problem(phrase("position {number}", number=position), cause, remedy, conflict=True)])


def in_an_id(code: str) -> str:
    """An account's code, short enough to be part of an event's id."""
    return code if len(code) <= NAME_LENGTH // 2 else sha256(code.encode()).hexdigest()
