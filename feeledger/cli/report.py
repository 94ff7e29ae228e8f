"""The command that writes an account's workpaper or statement, or one for each account."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from feeledger.output.wording import grouped, line, say
from ledger.errors import printable, refusal
from ledger.notices import Notices
from ledger.phrases import coded, filled, phrase

if TYPE_CHECKING:
    from projections.documents import Report, Reports

_BLOCKED_NAMED = 5
_DOCUMENTS = ("pdf", "html", "xlsx")


@command(whole_book=True, formats=("pdf", "html"))
@click.argument("account", required=False)
@click.option("--all", "every", is_flag=True, help="One for each account, into the new folder or FILE.zip of --output.")
@click.option("--from", "from_", metavar="DATE", help="The first day.  [default: the account's opening]")
@common.last_date("--to", "The last day.")
@click.option("--formulas", is_flag=True, help="Add each fee's calculation to a statement, as an annex.")
@click.option("--lang", type=click.Choice(["ru", "en"]), default="ru", show_default=True, help="The language.")
@common.known_at
def report(session: Session, account: str | None, every: bool, **options: Any) -> None:
    """Write a client's statement or an auditor's workpaper.

    The ending of --output chooses: FILE.pdf or FILE.html is the statement, and FILE.xlsx is the workpaper, with every
    fee rebuilt in live formulas. With --all, --format chooses, and is pdf unless given.
    """
    from feeledger.book.reporting import format_by_ending

    if (account is None) != every:
        cause = coded("account_or_all", "takes either an ACCOUNT or --all")
        raise refusal("report", cause, phrase("give only one of them"))
    output = session.file or ""
    ending = format_by_ending(output)
    if account is None:
        if ending or not output:
            cause = coded("needs_output_folder", "names no folder")
            raise refusal("--output", cause, phrase("with --all, give a new folder or FILE.zip"))
        _report_all(session, output, options)
        return
    if not output:
        remedy = phrase("give --output FILE.xlsx for a workpaper, or FILE.pdf or FILE.html for a statement")
        raise refusal("--output", coded("needs_output_file", "names no file"), remedy)
    if session.format in _DOCUMENTS and session.format != ending:
        cause = coded("format_mismatch", "does not fit {file}", file=printable(output))
        raise refusal(f"--format {session.format}", cause, phrase("leave it out: the file's ending chooses"))
    _report_one(session, account, output, options)


def _report_one(session: Session, account: str, file: str, options: dict[str, Any]) -> None:
    written = session.book.report(account, file, **options)
    kind = phrase("the workpaper") if written.kind == "workpaper" else phrase("the statement")
    done = phrase("Wrote {file}: {kind} of {account}, {first} to {last}, at position {position}.")
    days = {"first": written.from_, "last": written.to}
    done = filled(done, file=file, kind=kind, account=written.account, position=written.position, **days)
    click.echo(printable(say(done)), err=True)
    for warning in written.warnings:
        session.warn(printable(say(warning)))
    for reason in written.blocked[:_BLOCKED_NAMED]:
        session.warn(coded("fee_blocked", "blocked: {reason}", reason=printable(say(reason))))
    if (more := len(written.blocked) - _BLOCKED_NAMED) > 0:
        session.warn(coded("more_blocked", "{count} more are blocked; {kind} gives each reason", count=more, kind=kind))
    session.found = bool(written.blocked)


def _report_all(session: Session, folder: str, options: dict[str, Any]) -> None:
    format = click.get_current_context().params["format"] or "pdf"
    reports = session.book.report_all(folder, format=format, **options)
    session.output = None  # The list of files goes to standard output.
    session.format = "table"
    session.say(listing(reports, folder))
    warn_of(session, reports)
    session.found = any(each.blocked for each in reports.written)


def listing(reports: "Reports", place: str) -> Iterator[str]:
    from feeledger.output.table import as_table

    rows = [
        {"account": each.account, "file": each.file or place, "from": each.from_, "to": each.to}
        | {"warnings": ", ".join(dict.fromkeys(getattr(warning, "code", "") for warning in _warnings(each)))}
        for each in reports.written
    ]
    if rows:
        yield from as_table(list(rows[0]), rows)
        yield "\n"
    done = phrase("Documents written to {place}: {count}, at position {position}.")
    yield line(filled(done, place=printable(place), count=grouped(len(rows)), position=reports.position))
    if count := len(reports.left_out):
        yield line(phrase("Accounts left out, with nothing in the range: {count}.", count=grouped(count)))


def warn_of(session: Session, reports: "Reports") -> None:
    notices = Notices()
    for each in reports.written:
        for warning in _warnings(each):
            notices.add(coded("of_account", "account {code}: {warning}", code=each.account, warning=warning))
    for notice in notices.lines():
        session.warn(printable(say(notice)))


def _warnings(report: "Report") -> list[str]:
    blocked = (coded("fee_blocked", "blocked: {reason}", reason=reason) for reason in report.blocked[:1])
    return [*report.warnings, *blocked]


COMMANDS = (report,)
