"""The command that shows the product at work on a sample book."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator
from itertools import islice
from textwrap import fill

from feeledger.cli.session import FEE_COLUMNS, Session, command
from feeledger.output.wording import grouped, line, say
from ledger.phrases import Phrase, filled, phrase

_FINDING_COLUMNS = ("account", "fee", "date", "finding", "difference", "cause")
_SUSPICION_COLUMNS = ("account", "date", "suspicion", "grade", "key")
_WIDTH = 100


@command()
def demo(session: Session) -> None:
    """Build a sample book, and show the product at work on it. An existing book is never touched."""
    from feeledger.sample import build_sample
    from replay.questions.fees import FeeRow

    session.prepare_output()
    before_correction = build_sample(session.book)
    session.did(phrase("Built {book}.", book=session.book.name))
    if session.format == "table":
        session.say(_tour(session, before_correction))
    else:
        session.rows(FeeRow, session.book.fees())


def _tour(session: Session, before_correction: int) -> Iterator[str]:
    from feeledger.output.flat import flats
    from feeledger.output.table import as_table
    from feeledger.sample import BAD_VALUATION

    book = session.book
    program = "feeledger" if shutil.which("feeledger") else shlex.quote(_short(sys.argv[0]))
    where = f" --book {shlex.quote(book.name)}" if session.location else ""

    def title(text: Phrase, arguments: str) -> str:
        return f"\n== {say(text)}\n$ {program} {arguments}{where}\n"

    built = phrase("Built {book}: {accounts} invented accounts, three years, {events} events.")
    yield line(filled(built, book=book.name, accounts=len(book.accounts()), events=grouped(book.position())))
    yield title(phrase("One account's fees for the last quarter"), "fees H-001 --from 2025-10-01")
    yield from as_table(FEE_COLUMNS, flats(book.fees("H-001", from_="2025-10-01")))
    (bad,) = book.log(ids=[BAD_VALUATION])
    yield title(phrase("A bad valuation, caught before it was billed"), f"screen M-003 --known-at {bad.position}")
    for suspicion in islice(book.screen("M-003", known_at=bad.position), 1):
        yield from as_table(_SUSPICION_COLUMNS, flats([suspicion]))
        yield f"{fill(say(suspicion.detail), _WIDTH)}\n"
    yield title(phrase("The billing mistakes planted in this book, and their causes"), "verify")
    yield from as_table(_FINDING_COLUMNS, flats(book.verify()))
    yield "\n== " + line(phrase("Try next"))
    suggestions = {
        "serve": phrase("browse the book"),
        "explain H-001 success 2025-12-31": phrase("where a fee comes from"),
        "tariffs classic": phrase("a tariff in plain words"),
        f"changes --since {before_correction}": phrase("what a late correction moved"),
        "correct --through 2025-12-31 --reason test --dry-run": phrase("what would put it right"),
        "revenue --from 2025-01-01 --to 2025-12-31 --by fee": phrase("the year's revenue"),
        "audit check": phrase("prove the history whole"),
    }
    for arguments, meaning in suggestions.items():
        yield f"  {program} {arguments + where:<{max(map(len, suggestions)) + len(where)}} # {say(meaning)}\n"


def _short(path: str) -> str:
    try:
        return os.path.relpath(path)
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path


COMMANDS = (demo,)
