"""`Book`, the way in for programs, the command line and the server. Each module here is one side of it."""

from feeledger.book.auditing import Auditing
from feeledger.book.billing import Billing
from feeledger.book.browsing import Browsing
from feeledger.book.closing import Accounting
from feeledger.book.compliance import Compliance
from feeledger.book.intake import Intake
from feeledger.book.questions import Questions
from feeledger.book.reporting import Reporting
from feeledger.book.screening import Screening
from feeledger.book.storage import Storage
from feeledger.book.tariffs import Tariffs


class Book(
    Intake, Questions, Tariffs, Screening, Billing, Accounting, Compliance, Auditing, Reporting, Browsing, Storage
):
    """A fee ledger, at a SQLite path or a PostgreSQL URL. Only posting creates one.

    A date may be a `datetime.date` or ISO text. `known_at` is a position, an aware `datetime`, or
    either as text. With no accounts named, a question covers the whole book. One `Book` may be
    shared between threads.
    """
