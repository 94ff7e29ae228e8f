"""A table as it would be read, for a person who is to choose its columns."""

from collections.abc import Iterator
from itertools import islice

from feeledger.readers.tables.columns import guess_of
from feeledger.readers.tables.header import Header
from feeledger.readers.tables.seen import SeenColumn, SeenTable
from feeledger.readers.tables.sheet import TableRow

_SAMPLES = 5
_SAMPLE_LENGTH = 200


def seen_table(place: str, sheet: str | None, header: Header, found: bool, records: Iterator[TableRow]) -> SeenTable:
    rows = [cells for _, cells in islice(records, _SAMPLES)]
    fields = {index: name for name, index in reversed(header.columns.items())}
    fields |= {each.column: each.name for each in header.across}
    fields |= {index: f"terms.{name}" for name, index in header.terms.items()}
    refused = {problem.value for problem in header.problems}
    columns = []
    for index in range(max([len(header.titles), *map(len, rows)])):
        title = header.titles[index].strip() if index < len(header.titles) else ""
        samples = tuple(row[index][:_SAMPLE_LENGTH] if index < len(row) else "" for row in rows)
        guess = guess_of(title, header) if title and index not in fields else None
        columns.append(
            SeenColumn(" ".join(title.split()), samples, fields.get(index), guess and guess[1], title in refused)
        )
    return SeenTable(place, sheet, header.row if found else None, tuple(columns))
