"""A table, whether of delimited text or in a workbook: what it must have, and how it was understood."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, product

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.dialect import Dialect, survey
from feeledger.readers.tables.finding import find_header
from feeledger.readers.tables.header import Across, Header, mapped, quoted, shown
from feeledger.readers.tables.looking import seen_table
from feeledger.readers.tables.rows import TableRows
from feeledger.readers.tables.section import Section
from feeledger.readers.tables.sheet import TableRow
from feeledger.readers.tables.surroundings import Surroundings
from feeledger.readers.tables.walk import Mark, Walk
from feeledger.readers.text import limits
from feeledger.readers.text.field_kinds import DATES, NUMBERS
from feeledger.readers.text.units import unit_by_a_figure
from feeledger.readers.text.vocabulary import NET_ASSET_VALUE, word
from ledger.errors import InputError, excerpt, refusal
from ledger.phrases import Phrase, coded, joined, phrase
from ledger.places import place_in_words
from ledger.posting.incoming import Incoming
from ledger.spelling import closest

#: What only the Bank of Russia's tables of rates have in their header, or above it.
_OF_THE_BANK = re.compile(r"\b(?:curs|cdx|курс цб|цб рф|(?:букв|цифр) код|банк\w* россии|bank of russia)\b").search
_OF_A_UNIT = re.compile(r"\b(?:валют|currency\b|ccy\b)").search
_ROWS_LOOKED_AT = 1_000
_COLUMNS_TOLD = 20
_MARKS = {",": phrase("decimal comma"), ".": phrase("decimal point")}
_ORDERS = {
    "dmy": phrase("numeric dates day first"),
    "mdy": phrase("numeric dates month first"),
    "ymd": phrase("numeric dates year first"),
}


@dataclass
class InputTable:
    name: str
    #: How it is stored, in words.
    form: Phrase
    #: Each call starts from the top. A row has its number, and may be short or empty.
    rows: Callable[[], Iterator[TableRow]]
    #: None for a workbook's sheet, whose cells may be typed.
    separator: str | None = None
    #: The name of its sheet, and whether the workbook has no other.
    tab: str = ""
    lone: bool = True
    #: The titles of its tables, as far as a search for a section has seen them.
    sections: dict[str, None] = field(default_factory=dict)
    #: Once it is read: which of `currency` and `scale` it gives for its sums, or has no need of.
    gives: set[str] = field(default_factory=set)
    #: How the section's title and header were found: see `Section`.
    _match: tuple[bool, bool] = (True, False)

    def top(self) -> list[TableRow]:
        return list(islice((row for row in self.rows() if any(map(str.strip, row[1]))), limits.TITLE_ROWS + 1))

    def title(self, header: Header) -> str:
        """All that stands above the header."""
        return " ".join(each.text for group in header.above or () for each in group)

    def header(self, context: ReadContext) -> Header | None:
        """The first, or that of the section which is asked for."""
        options = context.options
        if not options.section:
            return find_header(self.top(), self.name, options, context.currency)
        for lenient, exact in product((False, True), (True, False)):
            self._match, section = (exact, lenient), Section(options.section, exact, lenient)
            walk = Walk(self.rows(), self.name, options, context.currency, section)
            header = next((step.header for step in walk if isinstance(step, Mark) and step.header), None)
            self.sections |= section.titles
            if header or not (exact or section.was_found):
                return header
        return None

    def walk(self, header: Header, context: ReadContext) -> Walk:
        options = context.options
        start = Section(options.section, *self._match) if options.section else header
        return Walk(self.rows(), self.name, options, context.currency, start)

    def records(self, header: Header, context: ReadContext) -> Iterator[TableRow]:
        return (row for step in self.walk(header, context) if not isinstance(step, Mark) for row in step)

    def look(self, header: Header | None, context: ReadContext) -> None:
        """Add it to what the context has seen. With no header, the widest of its top rows stands in for one."""
        if header:
            records = self.records(header, context)
        else:
            top = self.top()
            number, titles = max(top, key=lambda row: sum(map(bool, row[1])), default=(0, []))
            records = (row for row in top if row[0] > number)
        used = header or Header(number, list(titles[: limits.COLUMNS]))
        if context.seen is not None and used.titles:
            context.seen.append(seen_table(self.name, self.tab or None, used, bool(header), records))


def no_section(name: str, wanted: str, titles: Iterable[str]) -> InputError:
    known = list(titles)
    if close := closest(wanted, known, 0.6):
        known = [close]
    remedy = phrase(
        "give one that it has: {flags}", flags=", ".join(f"--section {quoted(each)}" for each in known[:30])
    )
    cause = coded("no_such_section", "has no table under a title with {title}", title=excerpt(wanted))
    return refusal(name, cause, remedy if known else phrase("give the title as it stands above the table's header"))


def no_header(name: str) -> InputError:
    remedy = coded(
        "title_columns",
        "title the columns (date, account, type, amount…), or name them with --map, or in order with --columns",
    )
    return refusal(name, coded("no_header", "has no header that is understood"), remedy)


def read_table(table: InputTable, header: Header, context: ReadContext) -> Iterator[Incoming]:
    context.titles |= {word(text[:200]): text for parts in header.parts for text in (" ".join(parts), *parts)}
    if "rate" in header.columns and _OF_THE_BANK(word(" ".join((table.title(header), *header.titles)))):
        context.expect_rates_in_roubles(table.name)
    dialect = survey(lambda: table.walk(header, context), header, table.name, context.options, not table.separator)
    _describe(table, header, dialect, context)
    _warn_of_doubts(table, header, context)
    around = Surroundings(table.name, table.tab, table.lone, context)
    rows = TableRows(table.name, table.separator, header, dialect, around, context)
    events = rows.events(table.walk(header, context))
    if header.problems or dialect.problems:
        context.refuse(header.problems + dialect.problems)
        deque(events, 0)  # The rows' own problems are still worth telling, but their events would be wrong.
    else:
        yield from events
    table.gives = {*around.said, *dialect.headed, *header.fields()}
    table.gives |= {name for name, named in (("currency", header.units), ("scale", header.scales)) if named}
    table.gives |= set() if header.has_sums() else {"currency", "scale"}


def _describe(table: InputTable, header: Header, dialect: Dialect, context: ReadContext) -> None:
    name, columns, say = place_in_words(table.name), header.columns, context.understood.append
    facts = [table.form, phrase("header in row {row}", row=header.row) if header.row else phrase("no header")]
    facts += [_MARKS[dialect.mark]] if columns.keys() & NUMBERS else []
    facts += [_ORDERS[dialect.order]] if columns.keys() & DATES else []
    facts += [phrase("dates moved to their month's end")] if context.options.month_end else []
    if shift := context.options.shift_days:
        facts.append(phrase("dates moved by {days} days", days=format(shift, "+")))
    units = [
        phrase("{title} in {currency}", title=header.title(name), currency=unit) for name, unit in header.units.items()
    ]
    facts += units
    say(phrase("{place}: {facts}", place=name, facts=joined(facts, ", ")))
    if header.kind == "takeover":
        say(phrase("{place}: each row takes an account over on its date", place=name))
    pairs = [each if header.title(each) == each else f"{header.title(each)} → {each}" for each in columns]
    pairs += [f"{shown(header.titles[each.column])} → {_holds(each)}" for each in header.across[:_COLUMNS_TOLD]]
    pairs += ["…"] if len(header.across) > _COLUMNS_TOLD else []
    pairs += [f"{header.title(term)} → terms.{term}" for term in header.terms]
    left_out = ", ".join(excerpt(header.titles[index]) for index in header.left_out)
    line = phrase("{place}: columns {pairs}", place=name, pairs=", ".join(pairs))
    say(phrase("{columns}; left out {titles}", columns=line, titles=left_out) if left_out else line)


def _holds(column: Across) -> str:
    kind = column.says.get("type", {})
    whose = [*kind.values(), *(value for name, value in column.says.items() if name not in ("type", "scale"))]
    return f"{column.name} ({' '.join(whose)})" if whose else column.name


def _units_left_out(table: InputTable, header: Header, context: ReadContext) -> Iterator[str]:
    """The titles of the columns that only `--ignore '*'` leaves out, and that look like those of a unit."""
    ignore = context.options.ignore
    if "*" not in ignore or header.units or "currency" in {*header.columns, *context.given}:
        return
    rows = [cells for _, cells in islice(table.records(header, context), _ROWS_LOOKED_AT)]
    for index in header.left_out if header.has_sums() else ():
        title = header.titles[index]
        cells = {each for row in rows for each in row[index : index + 1] if 1 < len(each) < 20}
        units = (unit_by_a_figure(each) not in (None, (context.currency, None)) for each in sorted(cells)[:10])
        if word(title) not in map(word, ignore) and (_OF_A_UNIT(word(title)) or any(units)):
            yield title


def _warn_of_doubts(table: InputTable, header: Header, context: ReadContext) -> None:
    name, columns, warn = place_in_words(table.name), header.columns, context.notices.add
    for title in header.row_numbers:
        remedy = phrase(
            "pass --ignore '{title}' or, if it holds unique ids and no row is posted yet, --map '{title}=id'",
            title=title,
        )
        line = coded(
            "row_count_column",
            "{place}: column {title} is left out as a row count; {remedy}",
            place=name,
            title=title,
            remedy=remedy,
        )
        warn(line)
    for title in _units_left_out(table, header, context):
        line = coded(
            "unit_left_out",
            "{place}: column {title} is left out; if it gives the sums' currency, pass --map {pair}",
            place=name,
            title=excerpt(shown(title)),
            pair=mapped(title, "currency"),
        )
        warn(line)
    for each in columns.keys() & context.given.keys():
        context.contradicted.add(each)
        line = coded(
            "column_outranks_set",
            "{place}: has a column for `{field}`, so --set fills only its empty cells",
            place=name,
            field=each,
        )
        warn(line)
    taken_over = header.kind == "takeover" and "amount" in columns
    is_a_value = taken_over or word(header.title("amount")) in NET_ASSET_VALUE
    if is_a_value and "after_fees" not in {*columns, *context.given}:
        remedy = phrase("pass --set after_fees=yes if they are already taken out, or =no")
        if taken_over:
            remedy = phrase("{remedy} and post those fees as charges", remedy=remedy)
        line = coded(
            "value_before_fees",
            "{place}: {title} is read as a value before its own date's fees; {remedy}",
            place=name,
            title=header.title("amount"),
            remedy=remedy,
        )
        warn(line)
