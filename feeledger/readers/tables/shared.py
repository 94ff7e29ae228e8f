"""What the readers of one table have in common."""

from collections import Counter
from dataclasses import dataclass, field

from feeledger.readers.cells import Cells
from feeledger.readers.context import ReadContext
from feeledger.readers.tables.sheet_cells import SheetCells
from feeledger.readers.tables.surroundings import Surroundings
from ledger.errors import Problem


@dataclass
class Shared:
    context: ReadContext
    cells: Cells
    around: Surroundings
    #: None for delimited text, whose cells have no types.
    sheet: SheetCells | None
    #: A column or a format is still open.
    unsettled: bool
    #: The unit that stands in an untitled cell of the row in hand.
    unit: tuple[str | None, int | None] | None = None
    #: The problems of the row in hand, so that a cell which several events share is refused once.
    told: set[Problem] = field(default_factory=set)
    #: The days of the month that the index values are dated on, and how many the values are.
    index_days: Counter[str] = field(default_factory=Counter)
    #: Each scale that was applied, and whether a fee's kind was presumed.
    scales: set[int] = field(default_factory=set)
    presumed: bool = False
