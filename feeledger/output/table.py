"""Rows as a table for people. On a terminal it fits the width, and nothing is cut off."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from textwrap import wrap

from feeledger.output import TABLE_ROWS_MEASURED, Flat, wording
from feeledger.output.text import cell
from ledger.errors import printable
from ledger.phrases import Phrase, phrase

_WIDEST = 72
_GAP, _INDENT = "  ", "    "
#: A column of longer texts than this is the first to go below its row.
_SHORT = 36
#: These say what a row is, and stay in it while any other can go.
_KEPT = 3


def as_table(columns: Sequence[str], rows: Iterable[Flat]) -> Iterator[str]:
    """Widths come from the first rows; a table that ends within them leaves out its empty columns."""
    rest = iter(rows)
    first = list(islice(rest, TABLE_ROWS_MEASURED))
    if not first:
        yield wording.line(phrase("(no rows)"))
        return
    if len(first) < TABLE_ROWS_MEASURED:
        columns = [column for column in columns if any(row.get(column) not in (None, ()) for row in first)]
    numeric = {column for column in columns if any(type(row.get(column)) in (Decimal, int) for row in first)}
    headings = {column: _heading(column) for column in columns}
    widths = {c: max(len(headings[c]), *(len(_shown(c, row.get(c))) for row in first)) for c in columns}
    below = _too_wide(widths, numeric, wording.width) if wording.width else []
    widths = {c: width if wording.width else min(width, _WIDEST) for c, width in widths.items() if c not in below}

    def line(cells: Iterable[str]) -> str:
        pairs = zip(cells, widths.items(), strict=True)
        return (
            _GAP.join(c.rjust(width) if name in numeric else c.ljust(width) for c, (name, width) in pairs).rstrip()
            + "\n"
        )

    yield line(headings[column] for column in widths)
    yield line("-" * width for width in widths.values())
    for row in chain(first, rest):
        yield line(_shown(column, row.get(column)) for column in widths)
        if said := [f"{headings[column]}: {text}" for column in below if (text := _shown(column, row.get(column)))]:
            lines = wrap(
                "; ".join(said),
                wording.width or 0,
                initial_indent=_INDENT,
                subsequent_indent=_INDENT,
                break_on_hyphens=False,
            )
            yield "\n".join(lines) + "\n"


def _too_wide(widths: dict[str, int], numeric: set[str], room: int) -> list[str]:
    """The columns that go below their rows: long texts first, then other texts from the right, and figures last."""
    columns, kept = list(widths), dict(widths)
    long = sorted((c for c in columns if widths[c] > _SHORT), key=lambda column: -widths[column])
    others = sorted(columns[: _KEPT - 1 : -1], key=lambda column: column in numeric)
    for column in (*long, *others, *reversed(columns[1:_KEPT])):
        if sum(kept.values()) + len(_GAP) * (len(kept) - 1) > room and len(kept) > 1:
            kept.pop(column, None)
    return sorted((column for column in columns if column not in kept), key=lambda column: widths[column] > _SHORT)


def _heading(column: str) -> str:
    """In English it is the field's own name, as in JSON."""
    if not wording.language:
        return column
    from projections.locale.columns import heading_of

    return wording.say(heading_of(column))


def _shown(column: str, value: object) -> str:
    if isinstance(value, Decimal):
        return wording.grouped(value)
    if wording.language:
        from projections.locale.columns import in_words

        value = wording.say(value) if type(value) is date else in_words(column, value)
    return printable(wording.say(value) if isinstance(value, Phrase) else cell(value))
