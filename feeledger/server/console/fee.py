"""A fee's page: its explanation, each figure opening down to the events behind it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from fastapi import APIRouter, Request, Response

from feeledger.output import Flat
from feeledger.output.event_fields import typed_fields
from feeledger.output.flat import columns_of, flats
from feeledger.server.access import open_to
from feeledger.server.console.book import FINDING_COLUMNS
from feeledger.server.console.events import events_table, figures_of, terms_described
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, table_of
from ledger.events.own_ids import BILLED
from ledger.events.terms import TERMS
from ledger.formula.readings import REFUND_IS_NO_PROFIT
from ledger.phrases import phrase
from projections.locale.terms import terms_told
from replay.controls.verify import Finding
from replay.questions.explain import BY_INVOICE, DayRow, Step
from replay.questions.fees import ChargeRow

router = APIRouter()

_NOT_DEBITED = phrase("It is billed, and no debit of it is on record yet.")


@dataclass(frozen=True, slots=True)
class Figure:
    """A step with the earlier ones that it `uses`, and the ids of all the `events` under it, its own first."""

    number: int
    step: Step
    uses: list["Figure"]
    events: list[str]


@router.get("/fee")
@open_to("reader", "limited")
def fee(request: Request) -> Response:
    page = opened(request)
    code, day, at = page.required("account"), page.required("date"), page.book_at.position
    quote = page.day("quote")
    found = page.book.explain(code, page.required("fee"), day, days=True, known_at=at, quote=quote)
    figures = list(_figures(found.steps))
    events = {event["id"]: typed_fields(event) for event in (*found.terms, *found.events)}
    chosen = next((figure for figure in figures if figure.number == page.count("step", 0)), None)
    behind = [events[id] for id in (chosen.events if chosen else events) if id in events]
    findings = () if quote else page.book_at.findings([code], found.date, found.date)
    own = [finding for finding in findings if finding.fee == found.fee and finding.finding != "blocked"]
    columns = "date", "value", "hwm", "inv", "pnl", "figures", "events"
    tables = [
        table_of(page, "findings", Finding, own, *FINDING_COLUMNS[3:]),
        _charges(page, found.charges),
        PageTable(page, "steps", (), [], columns_of(Step), lambda: flats(found.steps)),
        table_of(page, "days", DayRow, found.days, *columns),
        events_table(page, behind),
    ]
    terms = [(events[each["id"]], *_terms(page, each["terms"], found.currency)) for each in found.terms]
    supplied = partial(figures_of, page)
    return page.show(
        "fee",
        tables,
        fee=found,
        figures=figures,
        events=events,
        chosen=chosen,
        terms=terms,
        supplied=supplied,
        by_invoice=BY_INVOICE,
        quote=quote,
    )


def _terms(page: Page, posted: Flat, measured_in: str) -> tuple[list[str], list[tuple[str, str, str]]]:
    """In paragraphs, or else as a list."""
    told = terms_told(page.language, TERMS[posted["method"]].model_validate(posted), page.book_at.currency)
    return told, [] if told else list(terms_described(page, posted, measured_in))


def _charges(page: Page, charges: Sequence[ChargeRow]) -> PageTable:
    table = table_of(page, "charges", ChargeRow, charges, "date", "type", "amount", "interest", "id")
    table.note = lambda row: REFUND_IS_NO_PROFIT if row["correction"] else row["id"].startswith(BILLED) and _NOT_DEBITED
    return table


def _figures(steps: Sequence[Step]) -> Iterator[Figure]:
    """A step comes after those that it uses, and its formula names them by their symbols."""
    by_symbol: dict[str, Figure] = {}
    for number, step in enumerate(steps, 1):
        uses = [
            earlier
            for symbol, earlier in by_symbol.items()
            if symbol in step.formula and re.search(rf"(?<![\w.]){re.escape(symbol)}(?![\w′(.])", step.formula)
        ]
        events = dict.fromkeys([*step.events, *(id for used in uses for id in used.events)])
        by_symbol[step.symbol] = Figure(number, step, uses, list(events))
        yield by_symbol[step.symbol]
