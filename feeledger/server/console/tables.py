"""A table on a page: some of its rows in local form, and all of them for a download."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from babel.dates import format_date

from feeledger.output import Flat
from feeledger.output.flat import columns_of, flats
from feeledger.server.console.page import Page
from ledger.money import rounded
from ledger.phrases import phrase

PAGE_ROWS = 25
_IDS_SHOWN = 5
_BADGES = ("status", "finding")
_PERCENTS = ("twr_net", "twr_gross", "cagr_net", "money_weighted")

Link = Callable[[Flat], str | None]
#: The rows after so many, and at most so many of them.
Fetch = Callable[[int, int | None], Iterable[Any]]


class PageCell(NamedTuple):
    """`parts` are texts, each with its link or None. `kind` is a class of the style sheet."""

    parts: Sequence[tuple[str, str | None]]
    kind: str = ""
    badge: str | None = None


class Pager(NamedTuple):
    text: str
    previous: str | None
    next: str | None


@dataclass
class PageTable:
    """`columns` are shown and `fields` downloaded. A row's `note`, if it has one, goes on a line below it."""

    page: Page
    name: str
    columns: Sequence[str]
    rows: Sequence[Flat]
    fields: Sequence[str]
    whole: Callable[[], Iterable[Flat]]
    note: Callable[[Flat], object] = lambda row: row.get("reason") or row.get("detail")
    links: Mapping[str, Link] = field(default_factory=dict)
    pager: Pager | None = None
    #: The row that sums up the others.
    total: Flat | None = None
    #: Whether a fee's name leads to its explanation.
    explained: bool = False

    @cached_property
    def shown(self) -> list[str]:
        """The columns that have something on this page."""
        return [c for c in self.columns if c in ("due", "charged") or any(_has(row, c) for row in self.rows)]

    def headings(self) -> list[tuple[str, str]]:
        """Each with its class of the style sheet."""
        return [(self.page.wording().heading(column), self._kind(column)) for column in self.shown]

    def _kind(self, column: str) -> str:
        numeric = any(type(row.get(column)) in (Decimal, int) for row in self.rows) or column in ("due", "charged")
        return "number" if numeric else ""

    def download(self, format: str, for_people: bool = False) -> str:
        page, through = self.page, self.page.query.get("through")
        if not (through or for_people) and page.book_at.covered != page.book_at.latest and page.dated:
            through = str(page.through)
        name = ".".join([self.name, *[page.language.code] * for_people, format])
        return page.here(known_at=page.book_at.position, through=through, download=name)

    def cell(self, row: Flat, column: str) -> PageCell:
        page, language, value = self.page, self.page.language, row.get(column)
        link = self.links[column](row) if column in self.links else self._usual_link(row, column)
        if value is None and row is self.total and column == self.shown[0]:
            return PageCell([(language.words("In all"), None)])
        if value is None:
            return PageCell([("—", None)], f"none {self._kind(column)}")
        if isinstance(value, Decimal | int):
            return PageCell([(language.number(rounded(Decimal(value), self._unit(column))), link)], "number")
        if isinstance(value, date):
            return PageCell([(page.time(value) if isinstance(value, datetime) else language.say(value), link)], "date")
        if isinstance(value, tuple):
            ids = [(id, page.link("/event", id=id)) for id in value[:_IDS_SHOWN]]
            rest = [(language.words("and {count} more", count=len(value) - len(ids)), link)]
            return PageCell([*ids, *(rest if len(value) > len(ids) else [])], "ids")
        if column in _BADGES:
            return PageCell([(language.name(value), link)], badge=value)
        if name := page.wording().code(column, value):
            return PageCell([(name, link)])
        if column == "month":
            return PageCell([(format_date(date.fromisoformat(f"{value}-01"), "LLLL y", language.code), link)], "date")
        if column == "figures":
            return PageCell([(language.formula(value), None)], "formula")
        return PageCell([(language.say(value), link)], {"id": "ids", "account": "code"}.get(column, ""))

    def _unit(self, column: str) -> Decimal:
        """The last place of a column's longest figure, so that the points line up. Returns are cut to two."""
        figures = [figure for row in self.rows if isinstance(figure := row.get(column), Decimal)]
        last_place = min([0, *(int(figure.as_tuple().exponent) for figure in figures)])
        return Decimal(1).scaleb(-2 if column in _PERCENTS else last_place)

    def _usual_link(self, row: Flat, column: str) -> str | None:
        if column == "fee" and self.explained:
            return explanation_link(self.page, row)
        path = {"account": "/account", "id": "/event"}.get(column)
        return path and self.page.link(path, **{column: row.get(column)})


def _has(row: Flat, column: str) -> bool:
    return row.get(column) not in (None, ())


def paged(page: Page, name: str, total: int, size: int = PAGE_ROWS) -> tuple[slice, Pager | None]:
    """Which of a table's `total` rows the address asks for."""
    parameter, last = f"{name}_page", max(1, -(-total // size))
    number = min(max(page.count(parameter, 1), 1), last)
    first, end = (number - 1) * size, min(number * size, total)

    def link(to: int) -> str | None:
        return f"{page.here(**{parameter: to})}#{name}" if 1 <= to <= last else None

    text = phrase("{first}–{last} of {total}", first=Decimal(first + 1), last=Decimal(end), total=Decimal(total))
    return slice(first, end), Pager(text, link(number - 1), link(number + 1)) if last > 1 else None


def listed(
    page: Page, name: str, columns: Sequence[str], rows: Sequence[Flat], fields: Sequence[str] = (), **options: Any
) -> PageTable:
    """A table of flat rows that are all at hand. With no `fields`, a download has the `columns`."""
    part, pager = paged(page, name, len(rows))
    return PageTable(page, name, columns, rows[part], fields or columns, lambda: rows, pager=pager, **options)


def table_of(page: Page, name: str, kind: type, rows: Iterable[Any], *columns: str, **options: Any) -> PageTable:
    """The same for rows of a dataclass, all of whose fields a download has."""
    return listed(page, name, columns, list(flats(rows)), columns_of(kind), **options)


def fetched(
    page: Page, name: str, kind: type, fetch: Fetch, total: int, *columns: str, size: int = PAGE_ROWS, **options: Any
) -> PageTable:
    """The same where there may be many, and only one page of the `total` is read."""
    part, pager = paged(page, name, total, size)
    rows = list(flats(fetch(part.start, size))) if total else []
    return PageTable(page, name, columns, rows, columns_of(kind), lambda: flats(fetch(0, None)), pager=pager, **options)


def from_list(rows: Sequence[Any]) -> Fetch:
    return lambda skip, limit: islice(rows[skip:], limit)


def explanation_link(page: Page, row: Flat) -> str | None:
    """A charge where no settlement is has no explanation, nor has a finding about no fee."""
    if row["fee"] is None or row.get("finding") == "unexpected":
        return None
    return page.link("/fee", account=row["account"], fee=row["fee"], date=row["date"])
