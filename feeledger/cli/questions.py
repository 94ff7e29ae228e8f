"""The commands that ask about fees, state, returns and the log."""

from typing import Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command

_LOG_TABLE = (
    "position",
    "recorded_at",
    "posted_by",
    "id",
    "type",
    "date",
    "account",
    "amount",
    "status",
    "fields",
)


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
        session.flat_rows(_LOG_TABLE, map(log_line, rows))
    else:
        session.rows(LogRow, rows)


@command(whole_book=True)
@common.accounts
@common.since_date
@common.last_date("--through", "The last date shown.")
@click.option("--tariff", metavar="NAME", help="What if: as if always on this tariff, recorded charges aside.")
@common.replay
@common.known_at
def fees(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """List each settlement: what is due, and what was charged."""
    from replay.questions.fees import FeeRow

    session.rows(FeeRow, rows := session.book.fees(*accounts, **options))
    for warning in rows.warnings:
        session.warn(warning)


@command()
@click.argument("account")
@click.argument("fee")
@click.argument("date")
@click.option("--days", is_flag=True, help="Add the day-by-day rows; in CSV and XLSX, give those instead.")
@common.known_at
def explain(session: Session, account: str, fee: str, date: str, days: bool, known_at: str | None) -> None:
    """Derive one fee step by step, from the posted events to the kopeck.

    FEE is entry, management, trade, success or advisory; DATE is its settlement date, as `fees` gives it.
    """
    from feeledger.output.explanation import as_page
    from replay.questions.explain import DayRow, Step

    found = session.book.explain(account, fee, date, days=days, known_at=known_at)
    session.one(found, as_page(found), (DayRow, found.days) if days else (Step, found.steps))
    session.found = found.status == "blocked"
    if session.found and session.format in ("csv", "xlsx"):
        session.warn(f"the fee is blocked: {found.reason}")


@command(whole_book=True)
@common.accounts
@common.last_date("--on", "The day.")
@common.known_at
def state(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """Show value, period, retained success fee, HWM, INV and PnL at the end of a day."""
    from replay.questions.state import StateRow

    session.rows(StateRow, session.book.state(*accounts, **options))


@command(whole_book=True)
@common.accounts
@common.last_date("--on", "The last day of the terms.")
@common.known_at
def quote(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """List the fees that would settle if the terms ended on a day."""
    from replay.questions.fees import FeeRow

    session.rows(FeeRow, session.book.quote(*accounts, **options))


@command(whole_book=True)
@common.accounts
@click.option("--from", "from_", metavar="DATE", help="The first day.  [default: the first deposit's]")
@common.last_date("--to", "The last day.")
@click.option("--by", type=click.Choice(["month", "quarter", "year"]), help="One row for each.")
@click.option("--skip-first-day", is_flag=True, help="Start the time-weighted product on the second day.")
@click.option("--inflows-at-start", is_flag=True, help="Count a deposit from the start of its day.")
@common.known_at
def returns(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """Show absolute, time-weighted and money-weighted returns, net and gross, in percent."""
    from replay.questions.returns import ReturnsRow

    session.rows(ReturnsRow, session.book.returns(*accounts, **options))


COMMANDS = (log, fees, explain, state, quote, returns)
