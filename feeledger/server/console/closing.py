"""The page on which a period is closed, step by step, and that of its journal."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from feeledger.book import Book
from feeledger.book.browsing import BookAt, Overview
from feeledger.console_book import ConsoleBook
from feeledger.output import Flat
from feeledger.output.flat import columns_of, flats
from feeledger.server.console.book import overview_of, patience
from feeledger.server.console.events import named
from feeledger.server.console.findings import in_words
from feeledger.server.console.page import Page, opened
from feeledger.server.console.tables import PageTable, fetched, from_list, listed
from feeledger.server.downloads import text_reply
from ledger.days import as_date, ends
from ledger.events.parsing import parse_event
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import phrase
from projections.documents.charts import Chart, Marker, series_chart, value_chart
from projections.sql.overview import AccountLine
from projections.sql.worklist import Filter
from replay.accounting.closes import CloseRow
from replay.accounting.entries import JournalRow
from replay.accounting.revenue import RevenueRow
from replay.controls.screen import GRAVE, UNUSUAL, Suspicion, Tally
from replay.questions.fees import FeeRow

router = APIRouter()

JOURNAL_ACCOUNTS = {
    "receivable": phrase("Receivable from clients"),
    "opening_receivable": phrase("Receivable from before a takeover"),
    "accrued": phrase("Accrued, and not settled"),
    "billed": phrase("Billed, and not yet debited"),
    "cash": phrase("Cash"),
    "vat": phrase("VAT"),
    "revenue": phrase("Revenue"),
    "waivers": phrase("Waivers"),
    "interest": phrase("Interest on refunds"),
}
GRADES = {GRAVE: phrase("most likely a mistake"), UNUSUAL: phrase("unusual")}
_ENTRIES = {
    "fee": phrase("A fee that is due"),
    "waiver": phrase("A waiver"),
    "charge": phrase("A charge"),
    "refund": phrase("A refund"),
    "accrual": phrase("A month's accrual"),
    "adjustment": phrase("An adjustment of a closed period"),
}
_REVENUE_BY = "account", "client", "tariff", "fee"
_ROWS, _SUSPICIONS, _EVENTS_NAMED = 10, 4, 5
_A_DAY = timedelta(1)
#: How long before a period's end its last valuation may be, over a weekend or holidays.
_DAYS_OFF = timedelta(7)
_CHARTED, _CHART_POINTS = timedelta(45), 100


@dataclass(frozen=True, slots=True)
class Turnover:
    debit: str
    credit: str
    count: int
    amount: Decimal


@router.get("/close")
def close(request: Request) -> Response:
    page = opened(request)
    closed = _closes(page)
    page.query.setdefault("through", str(usual_day(page.book_at, closed[-1].date if closed else None)))
    with overview_of(page) as overview:
        work, closes = overview.worklist, _closes(page)
        grades, tally = work.grades(), Tally()
        for each in work.suspicions(suspicion="jump", grade=UNUSUAL):
            tally.add(each)
        suspicions = fetched(page, "suspicions", Suspicion, work.suspicions, sum(grades.values()), size=_SUSPICIONS)
        statuses, columns = work.statuses(), ("account", "fee", "date", "status", "due")
        unsure = fetched(
            page, "unsure", FeeRow, work.unsure, sum(statuses.values()), *columns, size=_ROWS, explained=True
        )
        needed, unvalued = page.book_at.not_valued(work.open_accounts(), work.through)
        rows = list(flats(reversed(closes)))
        earlier = listed(page, "closes", ("date", "posted_by", "recorded_at"), rows, CloseRow.table_columns)
        earlier.links = {"date": lambda row: page.here(through=row["date"])}
        return page.show(
            "close",
            [unsure, _unvalued(page, overview, unvalued), suspicions, earlier],
            day=work.through,
            first=_first_day(closes, work.through),
            latest=closes[-1] if closes else None,
            over=work.through < page.book_at.today(),
            statuses=statuses,
            needed=needed,
            unvalued=len(unvalued),
            grades=grades,
            grade_names=GRADES,
            chart_of=partial(_chart, page),
            events_of=partial(_events, page),
            crowds=list(tally.crowds(page.book_at.accounts_of)),
            unbilled=work.matched(Filter(unbilled=True, reviewed=None)),
            obstacles=work.obstacles(),
        )


@router.get("/close/journal")
def journal(request: Request) -> Response:
    """Its tables are sums, and the rows are downloads."""
    page = opened(request)
    at, first, last, accruals = page.book_at.position, page.day("from"), page.through, "accruals" in page.query
    asked: dict[str, Any] = {"from_": first, "to": last, "known_at": at}
    rows = page.book.journal(**asked, accruals=accruals)
    if page.query.get("download") == "journal.hledger":
        return text_reply("journal", "hledger", at, rows.as_hledger())

    def summed(book: Book) -> tuple[list[Turnover], list[RevenueRow], Sequence[str]]:
        whole = book.journal(**asked, accruals=accruals)
        return _turnovers(whole), list(book.revenue(**asked, by="fee")), whole.warnings

    worked = partial(page.book_at.worked_out, page.book, ("journal", first, last, accruals), summed, patience(page))
    sums, earned, warnings = ([], [], ()) if "download" in page.query else worked()
    sides = {"debit": JOURNAL_ACCOUNTS, "credit": JOURNAL_ACCOUNTS}
    whole = partial(in_words, page, flats(rows), entry=_ENTRIES, **sides)
    turnovers = list(in_words(page, flats(sums), **sides))
    entries = PageTable(page, "journal", columns_of(Turnover), turnovers, columns_of(JournalRow), whole)
    figures = "due", "vat", "waived", "charged", "outstanding"
    by_fee = list(flats([*earned, *_total(earned, figures)]))
    by_account = page.book.revenue(**asked, by=_REVENUE_BY)
    table = PageTable(page, "revenue", ("fee", *figures), by_fee, (*_REVENUE_BY, *figures), lambda: flats(by_account))
    table.total = by_fee[-1] if len(earned) > 1 else None
    return page.show("journal", [entries, table], first=first, day=last, warnings=warnings)


def usual_day(book_at: BookAt, closed: date | None) -> date:
    """The last quarter's end that is over, valued and not closed; or else such a month's; or else the closed day."""
    last = min(book_at.today() - _A_DAY, book_at.latest + _DAYS_OFF).toordinal()
    first = (closed + _A_DAY if closed else book_at.opened or book_at.today()).toordinal()
    found = [day for months in (1, 3) for day in ends(first, last, months)]
    return as_date(found[-1]) if found else closed or book_at.today()


def _closes(page: Page) -> list[CloseRow]:
    return list(page.book.closes(known_at=page.book_at.position))


def _first_day(closes: list[CloseRow], last: date) -> date | None:
    return max((each.date + _A_DAY for each in closes if each.date < last), default=None)


def _unvalued(page: Page, overview: Overview, codes: list[str]) -> PageTable:
    wanted = set(codes)
    lines = [line for line in overview.summary.accounts if line.account in wanted]
    columns = columns_of(AccountLine)[:3]
    table = fetched(page, "unvalued", AccountLine, from_list(lines), len(lines), *columns, size=_ROWS)
    table.fields = columns
    return table


def _events(page: Page, of: Flat) -> list[tuple[str, str]]:
    """A suspicion's first few, by date: each one's id, and what it says."""
    rows = page.book.log(ids=of["events"][:_EVENTS_NAMED], known_at=page.book_at.position)
    events = sorted((parse_event(row.event, "") for row in rows), key=lambda event: event.date)
    return [(event.id, named(page, event)) for event in events]


def _chart(page: Page, of: Flat) -> Chart | None:
    """Of a suspicion: the account's value, or the rate or index, around its day."""
    day, language = of["date"], page.language
    if of["account"] is None:
        name, figures = ConsoleBook(page.book).series(
            of["events"], day - _CHARTED, day + _CHARTED, page.book_at.position
        )
        chart, first, last = series_chart(language, name, figures), figures[0][0], figures[-1][0]
    else:
        end = max(day, min(day + _CHARTED, page.book_at.latest))
        points = page.book_at.chart_points(of["account"], day - _CHARTED, end, _CHART_POINTS).values
        if all(point.value is None for point in points):
            return None
        title = language.words("Value and flows, {currency}", currency=points[0].currency)
        chart, first, last = value_chart(language, title, points, from_zero=False), points[0].date, points[-1].date
    if first <= day <= last and first < last:  # A bar of the plot's whole height marks the day.
        chart.markers.append(Marker("fee", round(100 * (day - first) / (last - first), 2), 0, page.typed(day)))
    return chart


@exactly
def _turnovers(rows: Iterable[JournalRow]) -> list[Turnover]:
    sums: dict[tuple[str, str], tuple[int, Decimal]] = {}
    for row in rows:
        count, amount = sums.get((row.debit, row.credit), (0, ZERO))
        sums[row.debit, row.credit] = count + 1, amount + row.amount
    return [Turnover(*sides, *figures) for sides, figures in sums.items()]


@exactly
def _total(rows: list[RevenueRow], figures: Iterable[str]) -> list[RevenueRow]:
    sums: dict[str, Any] = {name: rounded(sum((getattr(row, name) for row in rows), ZERO)) for name in figures}
    return [RevenueRow(**sums)] * (len(rows) > 1)
