"""A fee's page: its explanation, each figure opening down to the events behind it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response

from feeledger.output.flat import columns_of, flat, flats
from feeledger.server.console.book import FINDING_COLUMNS
from feeledger.server.console.events import events_table, from_posted_form, terms_described
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, listed
from ledger.formula.readings import REFUND_IS_NO_PROFIT
from replay.controls.verify import Finding
from replay.questions.explain import DayRow, Step
from replay.questions.fees import ChargeRow

router = APIRouter()


@dataclass(frozen=True, slots=True)
class Figure:
    """A step with the earlier ones that it `uses`, and the ids of all the `events` under it, its own first."""

    number: int
    step: Step
    uses: list["Figure"]
    events: list[str]


@router.get("/fee")
def fee(request: Request) -> Response:
    page = opened(request)
    code, day, at = page.required("account"), page.required("date"), page.book_at.position
    found = page.book.explain(code, page.required("fee"), day, days=True, known_at=at)
    figures = list(_figures(found.steps))
    events = {event["id"]: from_posted_form(event) for event in (*found.terms, *found.events)}
    chosen = next((figure for figure in figures if figure.number == page.count("step", 0)), None)
    behind = [events[id] for id in (chosen.events if chosen else events) if id in events]
    findings = page.book_at.findings([code], found.date, found.date)
    own = [flat(finding) for finding in findings if finding.fee == found.fee and finding.finding != "blocked"]
    columns = "date", "value", "hwm", "inv", "pnl", "figures", "events"
    tables = [
        listed(page, "findings", FINDING_COLUMNS[3:], own, columns_of(Finding)),
        _charges(page, found.charges),
        PageTable(page, "steps", (), [], columns_of(Step), lambda: flats(found.steps)),
        listed(page, "days", columns, list(flats(found.days)), columns_of(DayRow)),
        events_table(page, behind),
    ]
    terms = [(events[each["id"]], list(terms_described(page.language, each["terms"]))) for each in found.terms]
    return page.show("fee", tables, fee=found, figures=figures, events=events, chosen=chosen, terms=terms)


def _charges(page: Page, charges: Sequence[ChargeRow]) -> PageTable:
    columns = "date", "type", "amount", "interest", "id"
    table = listed(page, "charges", columns, list(flats(charges)), columns_of(ChargeRow))
    table.note = lambda row: row["correction"] and REFUND_IS_NO_PROFIT
    return table


def _figures(steps: Sequence[Step]) -> Iterator[Figure]:
    """A step comes after those that it uses, and its formula names them by their symbols."""
    by_symbol: dict[str, list[Figure]] = {}
    for number, step in enumerate(steps, 1):
        uses: list[Figure] = []
        for symbol, earlier in by_symbol.items():
            # Under two sets of terms a symbol is worked out twice, and the step that picks the lower uses both.
            if step.formula == f"min({symbol}, {symbol})":
                uses += earlier[-2:]
            elif symbol in step.formula and re.search(rf"(?<![\w.]){re.escape(symbol)}(?![\w′(])", step.formula):
                uses.append(earlier[-1])
        events = dict.fromkeys([*step.events, *(id for used in uses for id in used.events)])
        figure = Figure(number, step, uses, list(events))
        by_symbol.setdefault(step.symbol, []).append(figure)
        yield figure
