"""An account's page, and its documents."""

from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Literal

from fastapi import APIRouter, Request, Response

from feeledger.book.arguments import EARLIEST, one_of
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flat, flats
from feeledger.server.access import open_to
from feeledger.server.console.book import FINDING_COLUMNS
from feeledger.server.console.events import events_table
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, listed, table_of
from feeledger.server.downloads import file_reply
from ledger.money import ZERO, exactly
from ledger.phrases import phrase
from projections.documents import KINDS
from projections.documents.cautions import cautions
from projections.documents.charts import profit_charts, value_charts
from replay.controls.verify import Finding
from replay.questions.chart_points import ProfitPoint, ValuePoint
from replay.questions.fees import FeeRow
from replay.questions.log import LogRow
from replay.questions.returns import ReturnsRow

router = APIRouter()

_CHART_POINTS = 400
_DOCUMENTS: dict[Literal["workpaper", "statement"], str] = {"workpaper": "xlsx", "statement": "html"}
_BY = {"year": phrase("By year"), "quarter": phrase("By quarter"), "month": phrase("By month")}
_SELECTIONS = {
    "main": phrase("All but routine valuations"),
    "superseded": phrase("Voided and restated"),
    "all": phrase("All"),
}


@router.get("/account")
@open_to("reader", "limited")
@exactly
def account(request: Request) -> Response:
    page = opened(request)
    book, code, at = page.book, page.required("account"), page.book_at.position
    book.state(code, known_at=at)  # An account whose opening is void has a log, but no page.
    log = list(book.log(code, known_at=at))
    dates = {row.event["type"]: date.fromisoformat(row.event["date"]) for row in log if row.status == "active"}
    start = dates["takeover"] + timedelta(1) if "takeover" in dates else dates["account_opening"]
    if page.day("to"):  # This page's older name for its date.
        page.query["through"] = page.query.pop("to")
    first, chosen = page.day("from"), page.day("through")
    last = chosen or max(page.through, start)
    findings = page.book_at.findings([code], first or EARLIEST, last)
    fees = list(book.fees(code, from_=first, through=last, known_at=at))
    tables = [
        _returns(page, code, first, last),
        table_of(page, "findings", Finding, findings, *FINDING_COLUMNS[1:], explained=True),
        _fees(page, fees),
        _events(page, log, first or EARLIEST, date.max if chosen in (None, page.book_at.covered) else last),
    ]
    drawn = page.book_at.chart_points(
        code, first or EARLIEST, last, None if "download" in page.query else _CHART_POINTS
    )
    tables.append(PageTable(page, "values", (), [], columns_of(ValuePoint), lambda: flats(drawn.values)))
    tables.append(_profits(page, drawn.profits))
    state = next(iter(book.state(code, on=last, known_at=at)), None)
    began = next(iter(book.state(code, on=state.period_start or last, known_at=at))) if state else None
    verified = book.verify(code, from_=first, through=last, known_at=at)
    return page.show(
        "account",
        tables,
        code=code,
        state=state,
        # After a change of currency on a day off, the mark is still in the currency of its period's start.
        period_currency=began and began.currency,
        first=first or min(last, start),
        taken_over=dates.get("takeover"),
        last=last,
        value_charts=value_charts(page.language, drawn.values, page.book_at.currency),
        profit_charts=profit_charts(page.language, drawn.profits),
        cautions=list(cautions(verified, [f.status for f in fees])),
        totals=verified.totals,
        vat=sum((fee.vat or ZERO for fee in fees), ZERO),
        blocked=any(fee.due is None for fee in fees),
        leaves=state and not ("account_closing" in dates and dates["account_closing"] <= last),
        periods=_BY,
        selections=_SELECTIONS,
    )


@router.get("/report")
@open_to("reader", "limited")
def report(request: Request) -> Response:
    page = opened(request)
    code, kind, at = page.required("account"), one_of(page.required("kind"), _DOCUMENTS, "kind"), page.book_at.position
    write = partial(
        page.book.report, code, kind=kind, from_=page.day("from"), to=page.day("to"), lang=page.language.code
    )
    format = one_of(page.query.get("format", _DOCUMENTS[kind]), KINDS, "format")
    formulas = one_of(page.query.get("formulas", "false"), ("true", "false"), "formulas") == "true"
    return file_reply(f"{code}-{kind}", format, at, partial(write, known_at=at, format=format, formulas=formulas))


def _profits(page: Page, points: list[ProfitPoint]) -> PageTable:
    bounds = [f"bound_{number + 1}" for number in range(max((len(point.bounds) for point in points), default=0))]
    fields = [*(column for column in columns_of(ProfitPoint) if column != "bounds"), *bounds]
    rows = (flat(point) | dict(zip(bounds, point.bounds, strict=False)) for point in points)
    return PageTable(page, "profits", (), [], fields, lambda: rows)


def _returns(page: Page, code: str, first: date | None, last: date) -> PageTable:
    ask = partial(page.book.returns, code, from_=first, to=last, known_at=page.book_at.position)
    parts = list(flats(ask(by=one_of(page.query.get("by", "year"), _BY, "by"))))
    rows = [*flats(ask()), *reversed(parts)] if len(parts) > 1 else parts
    columns = "from", "to", "absolute_net", "absolute_gross", "currency", "twr_net", "twr_gross", "cagr_net"
    total = rows[0] if len(parts) > 1 else None
    return listed(page, "returns", (*columns, "money_weighted", "status"), rows, columns_of(ReturnsRow), total=total)


def _fees(page: Page, fees: list[FeeRow]) -> PageTable:
    def difference(fee: FeeRow) -> Decimal | None:
        return None if fee.due is None or fee.charged is None else fee.charged - fee.due + (fee.waived or ZERO) or None

    rows = [flat(fee) | {"difference": difference(fee)} for fee in reversed(fees)]
    columns = "date", "fee", "period_start", "due", "vat", "waived", "charged", "difference", "status"
    return listed(page, "fees", columns, rows, columns_of(FeeRow), explained=True)


def _events(page: Page, log: list[LogRow], first: date, last: date) -> PageTable:
    selection = one_of(page.query.get("events", "main"), _SELECTIONS, "events")
    restating = {row.superseded_by for row in log}

    def wanted(row: Flat) -> bool:
        corrected = row["status"] != "active" or row["id"] in restating
        return corrected or selection == "all" or (selection == "main" and row["type"] != "valuation")

    rows = [row for row in flats(log) if first <= row["date"] <= last and wanted(row)]
    return events_table(page, sorted(rows, key=lambda row: (row["date"], row["position"]), reverse=True))
