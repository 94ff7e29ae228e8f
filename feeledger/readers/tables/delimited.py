"""CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import StringIO
from itertools import chain, islice, repeat
from typing import IO

from feeledger.readers.context import ReadContext
from feeledger.readers.renaming import Renaming, given_kind
from feeledger.readers.tables.bank_rates import with_plain_rates
from feeledger.readers.tables.finding import known_titles
from feeledger.readers.tables.sheet import Sheet, TableRow
from feeledger.readers.tables.table import InputTable, no_header, no_section, read_table
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import as_text, head_of
from ledger.errors import InputError, excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of
from ledger.posting.incoming import Incoming

_SEPARATORS = {";": phrase("semicolons"), "\t": phrase("tabs"), "|": phrase("bars"), ",": phrase("commas")}
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[;,\t ]*(?:[\r\n]|$)', re.I).match
_LINES = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_BLOCK = 1 << 14
#: A quote, and what only `splitlines` takes for a line's end.
_HEEDED = '"\v\f\x1c\x1d\x1e\x85\u2028\u2029'
_LOG = "position,id,"


def read_delimited(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    head = head_of(file, encoding)
    declared = _SEP_LINE(head)
    separator = context.options.separator or (declared[1] if declared else _separator_of(head, context))
    padded = _is_padded(head, separator)

    def blocks() -> Iterator[Iterable[TableRow]]:
        number = 1
        with as_text(file, encoding, "") as text:
            first = text.readline().lstrip("\ufeff")
            block = "\n" if declared else first
            while block:
                rows: list[list[str]] = []
                try:
                    rows.extend(_parsed(block, text, separator, padded))
                except csv.Error as error:
                    yield enumerate(rows, number)
                    raise _unparsed(part_of(name, "row", number + len(rows)), error) from None
                yield enumerate(rows, number)
                number, block = number + len(rows), text.read(_BLOCK) + text.readline()

    parted_by = _SEPARATORS.get(separator) or excerpt(separator)
    form = phrase("{encoding} text parted by {separator}", encoding=encoding.removesuffix("-sig"), separator=parted_by)
    sheet = with_plain_rates(Sheet("", lambda: chain.from_iterable(blocks())), name, context)
    table = InputTable(name, form, sheet.rows, separator)
    header = table.header(context)
    if context.seen is not None:
        table.look(header, context)
        return iter(())
    if header is None:
        section = context.options.section
        raise no_section(name, section, table.sections) if section else no_header(name)
    return read_table(table, header, context)


def _parsed(block: str, rest: Iterable[str], separator: str, padded: bool) -> Iterator[list[str]]:
    """As many rows as the `block` has lines. Those with a line break in a cell run on into the `rest`."""
    spaced = padded or separator == " "
    heeded = _HEEDED + " " * spaced
    if len(block) <= csv.field_size_limit() and not any(each in block for each in heeded):
        # The same cells as the library gives, in half the time.
        return map(str.split, block.splitlines(), repeat(separator))
    lines = StringIO(block, newline="").readlines()
    every: Iterable[str] = chain(lines, rest)
    if padded:
        after_a_quote = re.compile(rf'(?<=") ++(?={re.escape(separator)}|[\r\n]|$)')
        every = (after_a_quote.sub("", line) if '"' in line else line for line in every)
    # Strictly, for a lax reader lets one stray quote swallow the rows after it.
    return islice(csv.reader(every, delimiter=separator, strict=True, skipinitialspace=spaced), len(lines))


def _unparsed(place: str, error: csv.Error) -> InputError:
    # The library tells its errors apart by nothing but their words.
    if "limit" in str(error):
        cause = coded("too_long", "has a cell that is too long")
    else:
        cause = coded("stray_quote", "has a quote out of place")
    return refusal(place, cause, phrase('close every quoted cell, and double a quote inside one: "a ""b"" c"'))


def _is_padded(head: str, separator: str) -> bool:
    """Whether spaces stand between quotes and separators. In a log, such spaces are a note's own."""
    edge = re.escape(separator)
    spaced = re.search(rf'(?:^|{edge}) ++"|" ++(?:{edge}|[\r\n]|$)', head, re.M)
    return bool(spaced) and separator != " " and not head.startswith(_LOG)


def _separator_of(head: str, context: ReadContext) -> str:
    """The one under which the header makes most sense."""
    options = context.options
    renaming, width, scores = Renaming(options, given_kind(options)), len(options.columns), {}
    for separator in _SEPARATORS:
        rows: list[TableRow] = []
        with suppress(csv.Error):
            for row in islice(enumerate(csv.reader(_LINES.findall(head), delimiter=separator)), 5 * limits.TITLE_ROWS):
                rows.append(row)
        if width:
            scores[separator] = (sum(len(cells) == width for _, cells in rows), 0)
        else:
            known = (
                (known_titles(cells, renaming), len(cells)) for _, cells in rows[: limits.TITLE_ROWS] if len(cells) > 1
            )
            scores[separator] = max(
                ((len(older) + len(names), length) for (older, names), length in known if names), default=(0, 0)
            )
    return max(scores, key=scores.__getitem__)
