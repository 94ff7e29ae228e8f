"""`Book`'s side for auditors."""

from feeledger.book.core import Core


class Auditing(Core):
    pass
