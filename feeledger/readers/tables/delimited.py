"""CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count, islice
from typing import IO

from feeledger.readers.context import ReadContext
from feeledger.readers.renaming import Renaming, given_kind
from feeledger.readers.tables.bank_rates import with_plain_rates
from feeledger.readers.tables.finding import known_titles
from feeledger.readers.tables.sheet import Sheet, TableRow
from feeledger.readers.tables.table import InputTable, no_header, no_section, read_table
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import as_text, head_of
from ledger.errors import excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of
from ledger.posting.incoming import Incoming

_SEPARATORS = {";": phrase("semicolons"), "\t": phrase("tabs"), "|": phrase("bars"), ",": phrase("commas")}
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[;,\t ]*(?:[\r\n]|$)', re.I).match
_LINES = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LOG = "position,id,"


def read_delimited(file: IO[bytes], name: str, encoding: str, context: ReadContext) -> Iterator[Incoming]:
    head = head_of(file, encoding)
    declared = _SEP_LINE(head)
    separator = context.options.separator or (declared[1] if declared else _separator_of(head, context))
    padded = _is_padded(head, separator)

    def rows() -> Iterator[TableRow]:
        numbers = count(1)
        with as_text(file, encoding, "") as text:
            first = text.readline().lstrip("\ufeff")
            try:
                yield from zip(
                    numbers, _parsed(chain(["" if declared else first], text), separator, padded), strict=False
                )
            except csv.Error as error:
                # The library tells its errors apart by nothing but their words.
                cause = (
                    coded("too_long", "has a cell that is too long")
                    if "limit" in str(error)
                    else coded("stray_quote", "has a quote out of place")
                )
                remedy = phrase('close every quoted cell, and double a quote inside one: "a ""b"" c"')
                raise refusal(part_of(name, "row", next(numbers) - 1), cause, remedy) from None

    parted_by = _SEPARATORS.get(separator) or excerpt(separator)
    form = phrase("{encoding} text parted by {separator}", encoding=encoding.removesuffix("-sig"), separator=parted_by)
    table = InputTable(name, form, with_plain_rates(Sheet("", rows), name, context).rows, separator)
    header = table.header(context)
    if header is None and context.seen is not None:
        table.look(None, context)
        return iter(())
    if header is None:
        section = context.options.section
        raise no_section(name, section, table.sections) if section else no_header(name)
    return read_table(table, header, context)


def _parsed(lines: Iterable[str], separator: str, padded: bool) -> Iterator[list[str]]:
    """Strictly, for a lax reader lets one stray quote swallow the rows after it."""
    if padded:
        after_a_quote = re.compile(rf'(?<=") ++(?={re.escape(separator)}|[\r\n]|$)')
        lines = (after_a_quote.sub("", line) if '"' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=padded or separator == " ")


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
