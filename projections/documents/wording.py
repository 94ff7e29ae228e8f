"""Events, terms and fees in a reader's words, as both documents give them."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar
from zoneinfo import ZoneInfo

from ledger.account.charges import Key
from ledger.account.phase import Settlement
from ledger.days import as_date
from ledger.events import Event
from ledger.money import plain, rounded
from projections.documents.scope import FeeLine, Scope, is_billed
from projections.locale import Language
from replay.questions.returns import ReturnsRow

_T = TypeVar("_T")

TAKEOVER_FIGURES = ("hwm", "inv", "pnl")
_IN_COLUMNS = {"type", "id", "date", "note", "account", "amount", "currency", "portfolio", "debt", "reserved"}
_IN_COLUMNS |= {"interest", *TAKEOVER_FIGURES}


def money(language: Language, amount: Decimal | None) -> str:
    """To two places; a posted amount that is finer keeps its digits."""
    if amount is None:
        return "—"
    return language.number(rounded(amount) if amount == rounded(amount) else Decimal(plain(amount))).replace("-", "−")


def percent(language: Language, figure: Decimal | None) -> str:
    return "—" if figure is None else f"{money(language, rounded(figure))}%"


def days(language: Language, first: date, last: date) -> str:
    return " – ".join(map(language.say, dict.fromkeys((first, last))))


def moment(scope: Scope, stored: str) -> str:
    """A stored time, in the book's zone. One that cannot be read, as a stranger's pack may hold, stays as it is."""
    try:
        at = datetime.fromisoformat(stored).astimezone(ZoneInfo(scope.view.settings.time_zone))
    except (ValueError, OverflowError):
        return stored
    return f"{scope.language.say(at.date())} {at:%H:%M:%S}"


def status(language: Language, row: FeeLine | ReturnsRow) -> str:
    return "" if row.status == "final" else f"{language.title(row.status)}: {language.say(row.reason)}."


def event_title(language: Language, type: str, id: str) -> str:
    if type in ("fee_charge", "fee_refund") and is_billed(id):
        return language.words("Fee billed") if type == "fee_charge" else language.words("Refund credited")
    return language.title(type, "event")


def grouped(items: Sequence[_T], most: int, day: Callable[[_T], int], kind: Callable[[_T], Hashable]) -> list[list[_T]]:
    """Each by itself if they are few. Else those of a kind by month, quarter or year: the finest that gives few."""
    groups = [[item] for item in items]
    for months in (1, 3, 12):
        if len(groups) <= most:
            break
        found: dict[Hashable, list[_T]] = {}
        for item in items:
            on = as_date(day(item))
            found.setdefault((on.year, (on.month - 1) // months, kind(item)), []).append(item)
        groups = list(found.values())
    return groups


def particulars(language: Language, event: Event) -> str:
    """The fields of an event that have no column of their own, where they are set."""
    parts = []
    for field, value in event:
        if value and field not in _IN_COLUMNS:
            name = language.name(field, "field")
            said = language.name(value) if field == "fee" else f"{name}: {language.say(value)}"
            parts.append(name if value is True else said)
    return "; ".join(parts)


def fee_title(language: Language, key: Key) -> str:
    return language.words("{fee} of {day}", fee=language.title(key[0]), day=as_date(key[1]))


def occasion(language: Language, settlement: Settlement) -> str:
    first, last = as_date(settlement.first), as_date(settlement.day)
    return language.words(
        "Period: {first} – {last}. Settles because {why}.", first=first, last=last, why=settlement.why
    )


def blocked_fees(scope: Scope) -> Iterator[str]:
    if count := sum(line.status == "blocked" for line in scope.fees):
        yield scope.language.words("Blocked fees: {count}. They are left out of the sums due.", count=count)


def heading(scope: Scope) -> list[tuple[str, str]]:
    """Whose document it is, and over which days."""
    words, timeline = scope.language.words, scope.schedule.timeline

    def listed(names: Iterator[str | None]) -> str:
        return ", ".join(dict.fromkeys(filter(None, names)))

    facts = [
        (words("Account"), scope.schedule.code),
        (words("Client"), timeline.opening.client or ""),
        (words("Period"), days(scope.language, as_date(scope.first), as_date(scope.last))),
        (words("Tariff"), listed(span.tariff for span in scope.spans)),
        (words("Strategy"), listed(span.strategy for span in scope.spans)),
        (words("Currency"), listed(span.currency for span in scope.spans)),
    ]
    if timeline.takeover and timeline.answers_from == scope.first:
        facts.append((words("Taken over on"), scope.language.say(timeline.takeover.date)))
    if timeline.closed <= scope.last:
        facts.append((words("Closed on"), scope.language.say(as_date(timeline.closed))))
    return [(name, value) for name, value in facts if value]


def provenance(scope: Scope) -> list[tuple[str, str]]:
    """Which state of the book it came from."""
    words = scope.language.words
    at = f"{moment(scope, scope.head.recorded_at)} ({scope.view.settings.time_zone})"
    return [
        (words("Book position"), str(scope.head.position)),
        (words("Audit pack"), scope.pack.name) if scope.pack else (words("Recorded at"), at),
        (words("Root of the log"), scope.head.root.hex()),
    ]
