"""What a feeder may post: facts, and none of the firm's decisions. A type says which it is by its `open_to`."""

from collections.abc import Iterable, Iterator

from ledger.errors import PROBLEMS_SHOWN, Problem
from ledger.events import AccountOpening, Event, FeeCharge, Reversal
from ledger.events.own_ids import OWN_IDS
from ledger.phrases import Coded, coded, phrase
from ledger.posting.cautions import Strictness
from ledger.posting.commit import Posting
from ledger.posting.incoming import Sent
from ledger.rights import ForbiddenError
from ledger.spool import batches
from ledger.store.recorder import BATCH

_NOT_A_FACT = coded("not_a_fact", "is not for a feeder to post")
_RESERVED_ID = coded("reserved_id", "begins as the ids of the book's own commands do")
_NOT_TO_REVERSE = coded("not_a_fact", "is not for a feeder to reverse")
_LEAVE_OUT = phrase("leave it out, and have a poster send it")


def refuse_overrides(asked: Strictness, late: str | None, changes: bool) -> None:
    """Each of these sets aside a rule of the book, which is a decision, or shows figures."""
    given = {"late": late is not None, "accept_warnings": asked.accept_warnings, "changes": changes}
    cause, remedy = coded("not_for_a_feeder", "is not for a feeder to give"), phrase("have a poster send these events")
    if problems := [Problem("", cause, remedy, name) for name in given if given[name]]:
        raise ForbiddenError(problems)


def only_facts(sent: Iterable[Sent], work: Posting) -> Iterator[Sent]:
    """Passes the events on until one is forbidden. It then reads the rest, and raises with the place of each such."""
    problems, count = list[Problem](), 0
    for batch in batches(sent, BATCH):
        rows = work.ledger.recorder.rows_by_id([e.reverses for (e, _), _ in batch if isinstance(e, Reversal)])
        stored = {row.id: e for row, e in work.ledger.with_events([*rows.values()]) if row.position <= work.before}
        for (event, place), _ in batch:
            if fault := _fault(event) or _fault_of_reversing(event, stored):
                cause, field, value = fault
                remedy = phrase("give it another id") if cause is _RESERVED_ID else _LEAVE_OUT
                problems += [Problem(place, cause, remedy, field, value)] if count < PROBLEMS_SHOWN else []
                count += 1
        if not count:
            # A strict book spares the rows of a `log`, and any sender can dress a row as one.
            yield from ((item, at._replace(recorded=False) if at.recorded else at) for item, at in batch)
    if count:
        raise ForbiddenError(problems, count)


def _fault(event: Event) -> tuple[Coded, str, str | None] | None:
    if "feeder" not in event.open_to:
        return _NOT_A_FACT, "type", event.type
    if isinstance(event, FeeCharge) and event.correction:
        return _NOT_A_FACT, "correction", None
    return (_RESERVED_ID, "id", event.id) if event.id.startswith(OWN_IDS) else None


def _fault_of_reversing(event: Event, stored: dict[str, Event]) -> tuple[Coded, str, str] | None:
    target = stored.get(event.reverses) if isinstance(event, Reversal) else None
    # An account that is opened anew may be given another tariff.
    forbidden = target is not None and (_fault(target) or isinstance(target, AccountOpening))
    return (_NOT_TO_REVERSE, "reverses", target.id) if target and forbidden else None
