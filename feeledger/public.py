"""The names that `feeledger` exports. Programs rely on each, so none is ever removed."""

from feeledger.book import Book
from feeledger.book.answers import Findings, Rows
from feeledger.book.tokens import Token
from feeledger.readers.options import ReadOptions
from ledger.errors import (
    BookBusyError,
    BookError,
    ConflictError,
    InputError,
    LedgerError,
    NotFoundError,
    Problem,
)
from ledger.store.copy import Copy
from ledger.store.faults import Fault
from replay.audit.results import Audit, Checkpoint, KeyPair, OpenedPack, Pack, Proof
from replay.rows import (
    Allocation,
    Bill,
    BillLine,
    Change,
    ChargeRow,
    DayRow,
    Explanation,
    FeeRow,
    Finding,
    LogRow,
    Receipt,
    Refresh,
    Report,
    ReturnsRow,
    StateRow,
    Step,
)
from replay.verify import Totals
from replay.working_days import CalendarDay

__all__ = [
    "Allocation",
    "Audit",
    "Bill",
    "BillLine",
    "Book",
    "BookBusyError",
    "BookError",
    "CalendarDay",
    "Change",
    "ChargeRow",
    "Checkpoint",
    "ConflictError",
    "Copy",
    "DayRow",
    "Explanation",
    "Fault",
    "FeeRow",
    "Finding",
    "Findings",
    "InputError",
    "KeyPair",
    "LedgerError",
    "LogRow",
    "NotFoundError",
    "OpenedPack",
    "Pack",
    "Problem",
    "Proof",
    "ReadOptions",
    "Receipt",
    "Refresh",
    "Report",
    "ReturnsRow",
    "Rows",
    "StateRow",
    "Step",
    "Token",
    "Totals",
]
