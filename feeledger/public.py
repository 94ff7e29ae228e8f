"""The names that `feeledger` exports. Programs rely on each, so none is ever removed."""

from feeledger.book import Book
from feeledger.book.answers import Findings, Rows
from feeledger.book.closing import Journal, Revenue
from feeledger.book.screening import Suspicions
from feeledger.book.tariffs import TariffRow, TermsInWords, WorkedFee
from feeledger.book.tokens import Token
from feeledger.readers.options import ReadOptions
from feeledger.readers.tables.seen import SeenColumn, SeenTable
from feeledger.writing.bill import Bill, BillLine
from feeledger.writing.close import Closing, Obstacle
from feeledger.writing.correct import Correction, Corrections, LeftOpen, NetSum
from feeledger.writing.moves import Move, Moves
from feeledger.writing.post import Receipt
from feeledger.writing.review import Accepted, Reviews
from feeledger.writing.waive import Waiver
from feeledger.writing.waive_unpaid import WaivedFee, Waivers
from ledger.errors import (
    BookBusyError,
    BookError,
    ConflictError,
    InputError,
    LedgerError,
    NotFoundError,
    Problem,
)
from ledger.phrases import Phrase
from ledger.rights import ForbiddenError
from ledger.store.copy import Copy
from ledger.store.faults import Fault
from ledger.store.following import BookApplication, RecordedEvent
from ledger.store.migrations import Upgrade
from projections.documents import Report, Reports
from projections.sql.catch_up import Refresh
from replay.accounting.closes import CloseRow
from replay.accounting.entries import JournalRow
from replay.accounting.revenue import RevenueRow
from replay.audit.results import Audit, Checkpoint, KeyPair, OpenedPack, Pack, Proof
from replay.audit.sample import Sample, SampledFee
from replay.controls.screen import Crowd, Suspicion
from replay.controls.verify import Finding, Totals
from replay.questions.allocate import Allocation
from replay.questions.calendar import CalendarDay
from replay.questions.changes import Change
from replay.questions.explain import DayRow, Explanation, Step
from replay.questions.fees import ChargeRow, FeeRow
from replay.questions.leaving import Leaving, QuotedFee
from replay.questions.log import LogRow
from replay.questions.returns import ReturnsRow
from replay.questions.settings import SettingsRow
from replay.questions.state import StateRow

__all__ = [
    "Accepted",
    "Allocation",
    "Audit",
    "Bill",
    "BillLine",
    "Book",
    "BookApplication",
    "BookBusyError",
    "BookError",
    "CalendarDay",
    "Change",
    "ChargeRow",
    "Checkpoint",
    "CloseRow",
    "Closing",
    "ConflictError",
    "Copy",
    "Correction",
    "Corrections",
    "Crowd",
    "DayRow",
    "Explanation",
    "Fault",
    "FeeRow",
    "Finding",
    "Findings",
    "ForbiddenError",
    "InputError",
    "Journal",
    "JournalRow",
    "KeyPair",
    "Leaving",
    "LedgerError",
    "LeftOpen",
    "LogRow",
    "Move",
    "Moves",
    "NetSum",
    "NotFoundError",
    "Obstacle",
    "OpenedPack",
    "Pack",
    "Phrase",
    "Problem",
    "Proof",
    "QuotedFee",
    "ReadOptions",
    "Receipt",
    "RecordedEvent",
    "Refresh",
    "Report",
    "Reports",
    "ReturnsRow",
    "Revenue",
    "RevenueRow",
    "Reviews",
    "Rows",
    "Sample",
    "SampledFee",
    "SeenColumn",
    "SeenTable",
    "SettingsRow",
    "StateRow",
    "Step",
    "Suspicion",
    "Suspicions",
    "TariffRow",
    "TermsInWords",
    "Token",
    "Totals",
    "Upgrade",
    "WaivedFee",
    "Waiver",
    "Waivers",
    "WorkedFee",
]
