"""CSV, TSV and their kin."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO

from feeledger.readers.context import ReadContext
from feeledger.readers.renaming import Renaming, given_kind
from feeledger.readers.tables.header import TableRow, header_row
from feeledger.readers.tables.table import InputTable, no_header, read_table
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
        number = 0
        with as_text(file, encoding, "") as text:
            first = text.readline().lstrip("\ufeff")
            try:
                for number, cells in enumerate(_parsed(chain(["" if declared else first], text), separator, padded), 1):
                    yield number, cells
            except csv.Error as error:
                # The library tells its errors apart by nothing but their words.
                cause = (
                    coded("too_long", "has a cell that is too long")
                    if "limit" in str(error)
                    else coded("stray_quote", "has a quote out of place")
                )
                remedy = phrase('close every quoted cell, and double a quote inside one: "a ""b"" c"')
                raise refusal(part_of(name, "row", number + 1), cause, remedy) from None

    parted_by = _SEPARATORS.get(separator) or excerpt(separator)
    form = phrase("{encoding} text parted by {separator}", encoding=encoding.removesuffix("-sig"), separator=parted_by)
    table = InputTable(name, form, rows, separator)
    header = table.header(context)
    if header is None:
        raise no_header(name)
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
            score, header = header_row(rows, renaming)
            scores[separator] = (score, len(header[1]) if header else 0)
    return max(scores, key=scores.__getitem__)
