"""The command that writes an account's workpaper or statement."""

from typing import Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from feeledger.output.wording import say
from ledger.errors import printable, refusal
from ledger.phrases import coded, filled, phrase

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
        remedy = phrase("give --output FILE.xlsx for a workpaper, or FILE.html for a statement")
        raise refusal("--output", coded("needs_output_file", "names no file"), remedy)
    file = session.output or ""
    if session.format == "xlsx" and not file.lower().endswith(".xlsx"):
        cause = coded("format_mismatch", "does not fit {file}", file=printable(file))
        raise refusal("--format xlsx", cause, phrase("leave it out: the file's ending chooses"))
    written = session.book.report(account, file, **options)
    kind = phrase("the workpaper") if written.kind == "workpaper" else phrase("the statement")
    for reason in written.blocked[:_BLOCKED_NAMED]:
        session.warn(coded("fee_blocked", "blocked: {reason}", reason=printable(say(reason))))
    if (more := len(written.blocked) - _BLOCKED_NAMED) > 0:
        session.warn(coded("more_blocked", "{count} more are blocked; {kind} gives each reason", count=more, kind=kind))
    done = phrase("Wrote {file}: {kind} of {account}, {first} to {last}, at position {position}.")
    days = {"first": written.from_, "last": written.to}
    done = filled(done, file=file, kind=kind, account=written.account, position=written.position, **days)
    click.echo(printable(say(done)), err=True)
    session.found = bool(written.blocked)


COMMANDS = (report,)
