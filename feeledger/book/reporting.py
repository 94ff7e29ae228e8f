"""`Book`'s side for documents."""

from feeledger.book.core import Core


class Reporting(Core):
    pass
