"""The command that shows the product at work on a sample book."""

import os
import shlex
import shutil
import sys
from collections.abc import Iterator

from feeledger.cli.session import Session, command
from feeledger.output.wording import grouped, line, say
from ledger.phrases import Phrase, filled, phrase

_FEE_COLUMNS = ("account", "fee", "date", "period_start", "due", "charged", "status")
_FINDING_COLUMNS = ("account", "fee", "date", "finding", "due", "charged", "difference", "cause")
_CHANGE_COLUMNS = ("account", "fee", "date", "before", "after", "events")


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
    from feeledger.cli.pages import page
    from feeledger.output.flat import flats
    from feeledger.output.text import as_table

    book = session.book
    program = "feeledger" if shutil.which("feeledger") else shlex.quote(_short(sys.argv[0]))
    where = f" --book {shlex.quote(book.name)}" if session.location else ""

    def title(text: Phrase, arguments: str) -> str:
        return f"\n== {say(text)}\n$ {program} {arguments}{where}\n\n"

    built = phrase("Built {book}: {accounts} invented accounts, three years, {events} events.")
    yield line(filled(built, book=book.name, accounts=len(book.accounts()), events=grouped(book.position())))
    yield title(phrase("The fees of the last month"), "fees --from 2025-12-01")
    yield from as_table(_FEE_COLUMNS, flats(book.fees(from_="2025-12-01")))
    yield title(phrase("Where one of them comes from"), "explain H-001 success 2025-12-31")
    yield from page(book.explain("H-001", "success", "2025-12-31"))
    yield title(phrase("The billing mistakes planted in this book, and their causes"), "verify")
    findings = book.verify()
    yield from as_table(_FINDING_COLUMNS, flats(findings))
    yield from page(findings)
    yield title(phrase("What a late correction moved"), f"changes --since {before_correction}")
    yield from as_table(_CHANGE_COLUMNS, flats(book.changes(since=before_correction)))
    yield "\n== " + line(phrase("Try next"))
    suggestions = {
        "serve": phrase("browse the book"),
        "state --on 2024-12-31": phrase("HWM, INV and retained fees on any day"),
        "explain M-002 success 2025-12-30 --days": phrase("a fee, day by day"),
        f"fees H-002 --known-at {before_correction}": phrase("as known before the correction"),
        "returns T-001 --by year": phrase("net and gross returns"),
        "fees H-001 --tariff ladder": phrase("what another tariff would have cost"),
        "audit check": phrase("prove the history whole"),
    }
    for arguments, meaning in suggestions.items():
        yield f"  {f'{program} {arguments}{where}':<58} # {say(meaning)}\n"


def _short(path: str) -> str:
    try:
        return os.path.relpath(path)
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path


COMMANDS = (demo,)
