"""The command that lists the log."""

from typing import Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command

_COLUMNS = ("position", "recorded_at", "posted_by", "id", "type", "date", "account", "amount", "status", "fields")


@command()
@common.accounts
@click.option("--after", type=click.IntRange(0), default=0, metavar="POSITION", help="Start after this position.")
@click.option("--id", "ids", multiple=True, metavar="ID", help="Only this event; may be repeated.")
@common.known_at
def log(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """List the events as recorded, with the voided and restated ones marked."""
    from feeledger.output.flat import log_line
    from replay.questions.log import LogRow

    rows = session.book.log(*accounts, **options)
    if session.format == "table":
        currency = session.book.settings(known_at=rows.position).currency
        session.flat_rows(_COLUMNS, (log_line(row, currency) for row in rows))
    else:
        session.rows(LogRow, rows)


COMMANDS = (log,)
