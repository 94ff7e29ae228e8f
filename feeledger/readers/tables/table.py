"""A table, whether of delimited text or in a workbook: what it must have, and how it was understood."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.dialect import Dialect, survey
from feeledger.readers.tables.header import SCALE, Header, TableRow, find_header
from feeledger.readers.tables.rows import TableRows
from feeledger.readers.text import limits
from feeledger.readers.text.field_kinds import DATES, NUMBERS
from feeledger.readers.text.vocabulary import FIELDS_OF, NET_ASSET_VALUE, word
from ledger.errors import InputError, Problem, excerpt, refusal
from ledger.phrases import Phrase, coded, joined, phrase
from ledger.places import place_in_words
from ledger.posting.incoming import Incoming

_CURRENCY = re.compile(
    r"\b(?:(?P<USD>usd|долл\w*)|(?P<EUR>eur|евро)|(?P<CNY>cny|юан\w*)|(?P<RUB>ru[br]|ro?ubles?|руб|рубл\w+))\b"
)
#: What only the Bank of Russia's tables of rates have in their header, or above it.
_OF_THE_BANK = re.compile(r"\b(?:curs|cdx|курс цб|цб рф|(?:букв|цифр) код|банк\w* россии|bank of russia)\b").search
_MARKS = {",": phrase("decimal comma"), ".": phrase("decimal point")}
_ORDERS = {
    "dmy": phrase("numeric dates day first"),
    "mdy": phrase("numeric dates month first"),
    "ymd": phrase("numeric dates year first"),
}


@dataclass(frozen=True)
class InputTable:
    name: str
    #: How it is stored, in words.
    form: Phrase
    #: Each call starts from the top. A row has its number, and may be short or empty.
    rows: Callable[[], Iterator[TableRow]]
    #: None for a workbook's sheet, whose cells may be typed.
    separator: str | None = None

    def top(self) -> list[TableRow]:
        return list(islice((row for row in self.rows() if any(map(str.strip, row[1]))), limits.TITLE_ROWS + 1))

    def title(self, header: Header) -> str:
        """All that stands above the header."""
        return " ".join(cell for number, cells in self.top() if number < header.row for cell in cells)

    def header(self, context: ReadContext) -> Header | None:
        return find_header(self.top(), self.name, context.options, context.currency)


def no_header(name: str) -> InputError:
    remedy = coded(
        "title_columns",
        "title the columns (date, account, type, amount…), or name them with --map, or in order with --columns",
    )
    return refusal(name, coded("no_header", "has no header that is understood"), remedy)


def read_table(table: InputTable, header: Header, context: ReadContext) -> Iterator[Incoming]:
    def body() -> Iterator[TableRow]:
        return dropwhile(lambda row: row[0] <= header.row, table.rows())

    if "rate" in header.columns and _OF_THE_BANK(word(" ".join((table.title(header), *header.titles)))):
        context.expect_rates_in_roubles(table.name)
    implied = _implied_type(table, header, context)
    dialect = survey(body, header, table.name, context.options)
    _describe(table, header, dialect, context)
    _warn_of_doubts(table, header, context)
    events = TableRows(table.name, table.separator, header, dialect, implied, context).events(body())
    if header.problems or dialect.problems:
        context.refuse(header.problems + dialect.problems)
        deque(events, 0)  # The rows' own problems are still worth telling, but their events would be wrong.
    else:
        yield from events


def _implied_type(table: InputTable, header: Header, context: ReadContext) -> str | None:
    """Refuse a table that lacks a column for every one of its rows, once and not for each."""
    known = header.columns.keys() | context.given.keys()
    implied = header.kind or ("fx_rate" if "rate" in known and not known & {"type", "account", "amount"} else None)
    typed = implied or context.options.signed or known & {"type", "inflow", "outflow"}
    needed = {"date": "YYYY-MM-DD"} | ({} if typed else {"type": "TYPE"})
    kind = implied or (None if "type" in header.columns else context.given.get("type", "deposit"))
    if kind == "fx_rate":
        needed["currency"] = "CODE"
    elif kind == "index_value":
        needed["index"] = "NAME"
    elif kind and "account" in FIELDS_OF[kind]:
        needed["account"] = "CODE"
    problems = [
        Problem(
            table.name,
            coded("missing_column", "has no column for `{field}`", field=name),
            coded(
                "add_column",
                "add one or, if all rows share it, pass --set {field}={example}",
                field=name,
                example=example,
            ),
        )
        for name, example in needed.items()
        if name not in known
    ]
    if problems:
        raise InputError(header.problems or problems)
    return implied


def _describe(table: InputTable, header: Header, dialect: Dialect, context: ReadContext) -> None:
    name, columns, say = place_in_words(table.name), header.columns, context.understood.append
    facts = [table.form, phrase("header in row {row}", row=header.row) if header.row else phrase("no header")]
    facts += [_MARKS[dialect.mark]] if columns.keys() & NUMBERS else []
    facts += [_ORDERS[dialect.order]] if columns.keys() & DATES else []
    facts += [phrase("dates moved to their month's end")] if context.options.month_end else []
    if shift := context.options.shift_days:
        facts.append(phrase("dates moved by {days} days", days=format(shift, "+")))
    say(phrase("{place}: {facts}", place=name, facts=joined(facts, ", ")))
    if header.kind == "takeover":
        say(phrase("{place}: each row takes an account over on its date", place=name))
    pairs = [field if header.title(field) == field else f"{header.title(field)} → {field}" for field in columns]
    left_out = ", ".join(excerpt(header.titles[index]) for index in header.left_out)
    line = phrase("{place}: columns {pairs}", place=name, pairs=", ".join(pairs))
    say(phrase("{columns}; left out {titles}", columns=line, titles=left_out) if left_out else line)


def _warn_of_doubts(table: InputTable, header: Header, context: ReadContext) -> None:
    name, columns, warn = place_in_words(table.name), header.columns, context.notices.add
    for title in header.row_numbers:
        remedy = phrase(
            "pass --ignore '{title}' or, if it holds unique ids and no row is posted yet, --map '{title}=id'",
            title=title,
        )
        warn(
            coded(
                "row_count_column",
                "{place}: column {title} is left out as a row count; {remedy}",
                place=name,
                title=title,
                remedy=remedy,
            )
        )
    for field in columns.keys() & context.given.keys():
        warn(
            coded(
                "column_outranks_set",
                "{place}: has a column for `{field}`, so --set fills only its empty cells",
                place=name,
                field=field,
            )
        )
    taken_over = header.kind == "takeover" and "amount" in columns
    if (taken_over or word(header.title("amount")) in NET_ASSET_VALUE) and "after_fees" not in {
        *columns,
        *context.given,
    }:
        remedy = phrase("pass --set after_fees=yes if they are already taken out, or =no")
        if taken_over:
            remedy = phrase("{remedy} and post those fees as charges", remedy=remedy)
        warn(
            coded(
                "value_before_fees",
                "{place}: {title} is read as a value before its own date's fees; {remedy}",
                place=name,
                title=header.title("amount"),
                remedy=remedy,
            )
        )
    titles = word(table.title(header))
    if found := SCALE.search(titles):
        warn(
            coded(
                "scale_in_title",
                "{place}: its title says {word}, but the figures are taken as written",
                place=name,
                word=excerpt(found[0]),
            )
        )
    found = next((each for each in _CURRENCY.finditer(titles) if each.lastgroup != context.currency), None)
    if found and not header.units and "currency" not in {*columns, *context.given}:
        remedy = phrase("if that is wrong, pass --set currency=CODE, and reverse any such row that is already posted")
        warn(
            coded(
                "currency_in_title",
                "{place}: its title says {word}, but a sum with no currency is in {currency}; {remedy}",
                currency=context.currency,
                place=name,
                word=excerpt(found[0]),
                remedy=remedy,
            )
        )
