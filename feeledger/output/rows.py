"""Rows in any of the formats. Each format's module is loaded only once it is asked for."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import IO

from feeledger.output import Flat

_LINES_A_WRITE = 100


def write_rows(format: str, stream: IO[bytes], columns: Sequence[str], rows: Iterable[Flat]) -> None:
    """Write rows as they come. A row may lack columns, as events of different types do."""
    if format == "xlsx":
        from feeledger.output.workbook import write_workbook

        write_workbook(stream, columns, rows)
    else:
        from feeledger.output import table, text

        pieces = getattr(table if format == "table" else text, f"as_{format}")(columns, rows)
        while some := list(islice(pieces, _LINES_A_WRITE)):
            stream.write("".join(some).encode())
