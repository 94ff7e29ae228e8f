"""Events as people read them: a line in a table, and their fields in words."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from feeledger.output import Flat
from feeledger.output.event_fields import field_kinds, typed_fields
from feeledger.output.flat import columns_of
from feeledger.server.console.page import TEMPLATES, Page
from feeledger.server.console.tables import PageTable, paged
from ledger.errors import excerpt, not_found
from ledger.events import EVENT_TYPES, Decision, Event, Reversal
from ledger.events.canonical import posted_form
from ledger.events.own_ids import NOT_DEBITED
from ledger.events.terms import TERMS
from ledger.money import ROUBLE
from ledger.phrases import Phrase, coded, phrase
from projections.documents.wording import TAKEOVER_FIGURES
from projections.locale import Language
from projections.locale.terms import terms_listed
from replay.questions.log import RECORDED, LogRow

FIELDS = columns_of(LogRow)

_IN_COLUMNS = ("id", "type", "date", "account", "amount", "currency", *RECORDED)
_IN_A_BLOCK = re.compile(r"terms\.\w+\.[a-z]").match
_NOTE_LENGTH = 400


def events_table(page: Page, rows: Sequence[Flat], columns: Sequence[str] = ()) -> PageTable:
    """`columns` are shown beside those that every table of events has."""
    order = ("position", "date", "type", "account", "id", "amount", "currency", "status", "posted_by")
    shown = [column for column in order if column in columns or column not in ("position", "account", "posted_by")]
    part, pager = paged(page, "events", len(rows))
    own = [{"currency": page.book_at.currency, **row} if row.get("amount") is not None else row for row in rows[part]]
    table = PageTable(page, "events", shown, own, FIELDS, lambda: rows, pager=pager)
    table.note = lambda row: _summary(page, row)
    return table


def preview_table(page: Page, posted: Iterable[Mapping[str, Any]]) -> PageTable:
    """Of events that are not in the book yet, and so have no page."""
    table = events_table(page, list(map(typed_fields, posted)), ("account",))
    table.columns, table.links = [column for column in table.columns if column != "id"], {"account": lambda _: None}
    return table


def logged(page: Page, id: str) -> LogRow:
    at = page.book_at.position
    if rows := list(page.book.log(ids=[id], known_at=at)):
        return rows[0]
    cause = coded("unknown_event", "is no event of the book at position {position}", position=at)
    raise not_found(excerpt(id), cause, phrase("check the id, or look at a later position"))


def can_be_corrected(type: str, id: str) -> bool:
    """A decision is taken again instead, and what a command worked out is told by its id."""
    return not issubclass(EVENT_TYPES[type], Decision | Reversal) and not id.startswith(NOT_DEBITED)


TEMPLATES.globals["can_be_corrected"] = can_be_corrected


def figures_of(page: Page, event: Flat) -> list[tuple[Decimal, str]]:
    """What an event supplies to a formula, each with its unit or its name."""
    books = page.book_at.currency
    units = {"amount": event.get("currency", books), "rate": books, "value": event.get("index", "")}
    units |= {field: field for field in TAKEOVER_FIGURES}
    return [(event[field], unit) for field, unit in units.items() if event.get(field) is not None]


def described(page: Page, event: Flat) -> Iterator[tuple[str, str, str]]:
    """Each field that says something: its code, its name and its value, in words."""
    language = page.language
    for name, value in event.items():
        if name == "terms":
            yield from terms_described(page, value)
        elif name == "strict" and value is False:  # The one flag whose absence is not the same as "no".
            yield name, language.title(name, "field"), language.words("no")
        elif value and name not in RECORDED and (name, value) != ("portfolio", "main"):
            yield name, language.title(name, "field"), _in_words(language, event["type"], name, value)
        elif name in ("amount", *TAKEOVER_FIGURES) and value is not None:
            yield name, language.title(name, "field"), language.say(value)


def terms_described(page: Page, posted: Mapping[str, Any], measured_in: str = "") -> Iterator[tuple[str, str, str]]:
    terms, roubles = TERMS[posted["method"]].model_validate(posted), ROUBLE in (page.book_at.currency, measured_in)
    for term in terms_listed(page.language, terms, every=False, roubles=roubles):
        yield term.field, term.name, term.said(page.language)


def fields_in_words(page: Page, event: Event) -> Mapping[str, tuple[str, str]]:
    """Each one's name and value, by its code."""
    form = posted_form(event) | ({"currency": currency} if (currency := getattr(event, "currency", None)) else {})
    return {code: (name, text) for code, name, text in described(page, typed_fields(form)) if code != "id"}


def named(page: Page, event: Event) -> Phrase:
    """In a sentence: its type, whose it is, its date and its figure."""
    words = fields_in_words(page, event)
    parts = [words[code][1] for code in ("account", "tariff", "index", "fee", "date") if code in words]
    figure = " ".join(words[code][1] for code in ("amount", "rate", "value", "currency") if code in words)
    facts = ", ".join(filter(None, [*parts, figure]))
    return phrase("{type}: {facts}.", type=page.language.title(event.type, "event"), facts=facts)


def _in_words(language: Language, event_type: str, name: str, value: Any) -> str:
    if value is True:
        return language.words("yes")
    if name in ("fee", "type"):
        return language.name(value, "event" if name == "type" else "")
    if field_kinds(event_type).get(name) == "dates":
        return ", ".join(language.say(date.fromisoformat(day)) for day in value)
    return language.say(value)


def _summary(page: Page, row: Flat) -> str:
    # Terms that come in blocks are too many for a line.
    fields = (each for each in described(page, row) if each[0] not in _IN_COLUMNS and not _IN_A_BLOCK(each[0]))
    parts = [f"{name}: {text}" for _, name, text in fields]
    if row.get("superseded_by"):
        parts.insert(0, page.language.words("Superseded by {id}", id=row["superseded_by"]))
    text = " · ".join(parts)
    return text if len(text) <= _NOTE_LENGTH else f"{text[:_NOTE_LENGTH]}…"
