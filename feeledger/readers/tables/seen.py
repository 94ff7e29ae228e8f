"""What `Book.look_at` tells of a table."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class SeenColumn:
    """`title` is what `ReadOptions.map` and `ignore` call it. With no `field` it is left out, or is not understood."""

    title: str
    samples: tuple[str, ...]
    field: str | None = None
    #: The nearest field, for a title that is not understood.
    guess: str | None = None
    #: The column would have the table refused.
    refused: bool = False


@dataclass(frozen=True, slots=True)
class SeenTable:
    """`sheet` is None outside a workbook. With no `header_row`, no title is understood, and a top row stands in."""

    place: str
    sheet: str | None
    header_row: int | None
    columns: tuple[SeenColumn, ...]
