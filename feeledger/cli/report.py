"""The command that writes an account's workpaper or statement."""

from typing import Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from ledger.errors import printable, refusal

_BLOCKED_NAMED = 5


@command()
@click.argument("account")
@click.option("--from", "from_", metavar="DATE", help="The first day.  [default: the account's opening]")
@common.last_date("--to", "The last day.")
@click.option("--lang", type=click.Choice(["ru", "en"]), default="ru", show_default=True, help="The language.")
@common.known_at
def report(session: Session, account: str, **options: Any) -> None:
    """Write an auditor's workpaper or a client's statement.

    The ending of --output chooses: FILE.xlsx is the workpaper, with every fee rebuilt in live
    formulas, and FILE.html is the statement.
    """
    if session.output in (None, "-"):
        remedy = "give --output FILE.xlsx for a workpaper, or FILE.html for a statement"
        raise refusal("--output", "names no file", remedy)
    file = session.output or ""
    if session.format == "xlsx" and not file.lower().endswith(".xlsx"):
        raise refusal("--format xlsx", f"does not fit {printable(file)}", "leave it out: the file's ending chooses")
    written = session.book.report(account, file, **options)
    for reason in written.blocked[:_BLOCKED_NAMED]:
        session.warn(f"blocked: {printable(reason)}")
    if len(written.blocked) > _BLOCKED_NAMED:
        session.warn(f"{len(written.blocked) - _BLOCKED_NAMED} more are blocked; the {written.kind} gives each reason")
    what = f"the {written.kind} of {written.account}, {written.from_} to {written.to}, at position {written.position}"
    click.echo(printable(f"Wrote {file}: {what}."), err=True)
    session.found = bool(written.blocked)


COMMANDS = (report,)
