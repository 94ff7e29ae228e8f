"""The names that `feeledger` exports. Programs rely on each, so none is ever removed."""

from feeledger.book import Book
from feeledger.book.answers import Findings, Rows
from ledger.errors import (
    BookBusyError,
    BookError,
    ConflictError,
    InputError,
    LedgerError,
    NotFoundError,
    Problem,
)
from replay.rows import (
    Allocation,
    Bill,
    BillLine,
    Change,
    DayRow,
    Explanation,
    FeeRow,
    Finding,
    LogRow,
    Receipt,
    Refresh,
    ReturnsRow,
    StateRow,
    Step,
)
from replay.verify import Totals

__all__ = [
    "Allocation",
    "Bill",
    "BillLine",
    "Book",
    "BookBusyError",
    "BookError",
    "Change",
    "ConflictError",
    "DayRow",
    "Explanation",
    "FeeRow",
    "Finding",
    "Findings",
    "InputError",
    "LedgerError",
    "LogRow",
    "NotFoundError",
    "Problem",
    "Receipt",
    "Refresh",
    "ReturnsRow",
    "Rows",
    "StateRow",
    "Step",
    "Totals",
]
