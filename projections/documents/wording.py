"""Events, terms and fees in a reader's words, as both documents give them."""

from collections.abc import Iterator

from ledger.account.charges import Key
from ledger.account.phase import Settlement
from ledger.days import as_date
from ledger.events import Event
from projections.documents.scope import Scope
from projections.locale import Language

TAKEOVER_FIGURES = ("hwm", "inv", "pnl")
_IN_COLUMNS = {
    "type",
    "id",
    "date",
    "note",
    "account",
    "amount",
    "currency",
    "portfolio",
    "debt",
    "reserved",
    "interest",
    *TAKEOVER_FIGURES,
}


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


def heading(scope: Scope) -> list[tuple[str, str]]:
    """Whose document it is, and over which days."""
    words, timeline = scope.language.words, scope.schedule.timeline

    def listed(names: Iterator[str | None]) -> str:
        return ", ".join(dict.fromkeys(filter(None, names)))

    facts = [
        (words("Firm"), ", ".join(filter(None, (scope.view.settings.firm, scope.view.settings.details)))),
        (words("Account"), scope.schedule.code),
        (words("Client"), timeline.opening.client or ""),
        (words("Period"), " – ".join(scope.language.say(as_date(day)) for day in (scope.first, scope.last))),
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
    words, at = scope.language.words, scope.recorded_at
    return [
        (words("Book position"), str(scope.head.position)),
        (words("Recorded at"), f"{scope.language.say(at.date())} {at:%H:%M:%S} UTC"),
        (words("Root of the log"), scope.head.root.hex()),
    ]
