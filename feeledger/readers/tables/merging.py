"""Merged cells: what each row shows of them, and the records that they make of several rows."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from feeledger.readers.tables.sheet import Merged, TableRow, broken
from feeledger.readers.text import limits
from feeledger.readers.text.numbers import is_a_figure
from ledger.phrases import coded, phrase


class Spanned(list[str]):
    """A row with merged cells."""

    #: The columns whose cells began in a row above, and those that began in a column to the left.
    carried: Collection[int] = ()
    #: From a cell's first column to its last.
    reach: Mapping[int, int] = {}
    #: A cell goes on into the next row.
    goes_on = False
    #: For a record of several rows, the note of each.
    notes: Sequence[str] = ()


def unmerged(rows: Iterator[TableRow], merged: Collection[Merged]) -> Iterator[TableRow]:
    """A cell merged downwards is seen beside each of its rows, so it is in each. What it covers is not seen."""
    waiting = sorted((each for each in merged if each.left < limits.COLUMNS), reverse=True)
    ranges: dict[int, tuple[str, Merged]] = {}
    for number, cells in rows:
        while waiting and waiting[-1].top <= number:
            each = waiting.pop()
            if each.bottom >= number:
                ranges[each.left] = cells[each.left] if each.top == number and each.left < len(cells) else "", each
        ranges = ranges and {left: pair for left, pair in ranges.items() if pair[1].bottom >= number}
        for left, (_, each) in ranges.items():
            covered = slice(left + (each.top == number), each.right + 1)
            cells[covered] = [""] * len(cells[covered])
        held = {left: each for left, (text, each) in ranges.items() if text}
        if not held or not any(cells):
            yield number, cells
            continue
        row = Spanned(cells + [""] * (max(held) + 1 - len(cells)))
        row.carried = [left for left, each in held.items() if each.top < number]
        for left in row.carried:
            row[left] = ranges[left][0]
        row.goes_on = any(each.bottom > number for each in held.values())
        row.reach = {left: each.right for left, each in held.items() if each.right > left}
        yield number, row


def aligned(cells: list[str], titled: Sequence[int], spans: Mapping[int, int], figures: Collection[int]) -> list[str]:
    """With each value in the column that has its title, where a merged title or cell puts the two apart."""
    row = Spanned(cells + [""] * (max(titled, default=0) + 1 - len(cells)))
    if type(cells) is Spanned:
        row.carried, row.reach, row.goes_on = cells.carried, cells.reach, cells.goes_on
    moves = {index: owner for index, owner in spans.items() if index < len(row) and row[index].strip()}
    for left, right in row.reach.items():
        covered = [index for index in titled if left <= index <= right]
        if len(covered) == 1 and left not in titled:
            moves[left] = covered[0]
        elif sum(index in figures for index in covered) > 1 and left in figures and is_a_figure(row[left]):
            row[left] = _shared(row[left])
    for index, owner in sorted(moves.items()):
        if not row[owner].strip():
            row[owner], row[index] = row[index], ""
            row.carried = [owner if each == index else each for each in row.carried]
    return row


def join(record: Spanned, below: Spanned, columns: Mapping[str, int], figures: Collection[int], level: bool) -> bool:
    """Take in the row below, if it only goes on with the same record. A `level` may hold for several records."""
    own = {index for index, cell in enumerate(below) if cell.strip() and index not in below.carried}
    if not own.isdisjoint(figures) and any(record[index].strip() for index in figures):
        if not level and any(columns.get(name) in below.carried for name in ("amount", "inflow", "outflow")):
            _mark_shared(below, figures)
        return False
    note = columns.get("note")
    if any(record[index].strip() not in ("", below[index].strip()) for index in own & {*columns.values()} - {note}):
        if not level:
            _mark_shared(below, figures)
        return False
    if not figures and own & {*columns.values()} - {note}:
        return False
    record += [""] * (len(below) - len(record))
    if note is not None:
        record.notes = [*(record.notes or [record[note]]), below[note]]
    for index in own:
        record[index] = (
            f"{record[index]} {below[index]}" if index == note and record[index] else record[index] or below[index]
        )
    record.goes_on = below.goes_on
    return True


def _mark_shared(row: Spanned, figures: Collection[int]) -> None:
    for index in (index for index in figures if index in row.carried and row[index].strip()):
        row[index] = _shared(row[index])


def _shared(text: str) -> str:
    cause = coded("shared_sum", "is one sum, merged over several records")
    return broken(text, cause, phrase("give each its own sum"))
