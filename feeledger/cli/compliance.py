"""The commands that bill, verify and keep the projections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from ledger.errors import excerpt, refusal

if TYPE_CHECKING:
    from feeledger.writing.bill import Bill
    from projections.sql.catch_up import Refresh
    from replay.controls.verify import Totals


@command(whole_book=True)
@common.accounts
@click.option("--through", required=True, metavar="DATE", help="Bill the settlements up to this date.")
@click.option("--allow-provisional", is_flag=True, help="Also bill fees that rest on carried values or rates.")
@click.option("--dry-run", is_flag=True, help="Show the bill, and post nothing.")
@common.posted_by
def bill(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """Post a charge for each fee that is due and not on record; hold the doubtful ones."""
    from feeledger.writing.bill import BillLine

    session.prepare_output()
    made = session.book.bill(*accounts, **options)
    session.one(made, _bill_page(made), (BillLine, (*made.charges, *made.holds)))
    session.found = any(line.outcome != "provisional" for line in made.holds)


def _bill_page(made: "Bill") -> Iterator[str]:
    from feeledger.output.flat import columns_of, flats
    from feeledger.output.text import as_table
    from feeledger.writing.bill import BillLine

    if made.charges or made.holds:
        yield from as_table(columns_of(BillLine), flats((*made.charges, *made.holds)))
        yield "\n"
    verb = "Would post" if made.dry_run else "Posted"
    yield f"{verb} {made.posted} charges, {made.total:,f} RUB in all; held {made.held}. Position {made.position}.\n"


@command(whole_book=True)
@common.accounts
@common.since_date
@common.last_date("--through", "The last date checked.")
@common.replay
@common.known_at
def verify(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """Check what was charged against what was due, and say why they differ."""
    from replay.controls.verify import Finding

    findings = session.book.verify(*accounts, **options)
    session.rows(Finding, findings)
    if session.format == "table":
        session.say(totals_page(findings.totals, str(findings.through), findings.position))
    for warning in findings.warnings:
        session.warn(warning)
    session.found = findings.totals.findings > 0


def totals_page(totals: "Totals", through: str, position: int) -> Iterator[str]:
    yield f"\nSettlements checked: {totals.checked:,} (through {through}, at position {position})\n"
    yield f"Findings:            {totals.findings:,}\n"
    yield f"Owed to clients:     {totals.owed_to_clients:,f} RUB\n"
    yield f"Owed to the firm:    {totals.owed_to_firm:,f} RUB\n"


@command(whole_book=True)
@common.accounts
@click.option("--since", required=True, metavar="POSITION|TIME", help="Compare with the book as known then.")
@common.since_date
@common.last_date("--through", "The last date compared.")
@common.known_at
def changes(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """List the fees that have moved since a position or time, and the events that moved them."""
    from replay.questions.changes import Change

    session.rows(Change, session.book.changes(*accounts, **options))


@command()
@click.argument("client")
@click.argument("more", nargs=-1, metavar="[KIND=AMOUNT]...")
@click.option("--year", type=int, required=True, help="The tax year.")
@click.option("--income", multiple=True, required=True, metavar="KIND=AMOUNT", help="One or more kinds of income.")
@common.known_at
def allocate(session: Session, client: str, income: tuple[str, ...], more: tuple[str, ...], **options: Any) -> None:
    """Spread a year's success and advisory fees over a client's kinds of income, for tax."""
    from replay.questions.allocate import Allocation

    incomes: dict[str, str] = {}
    for pair in (*income, *more):
        kind, equals, amount = (part.strip() for part in pair.rpartition("="))
        if not equals or kind in incomes:
            cause = "names its kind a second time" if equals else "is not KIND=AMOUNT"
            raise refusal(f"--income {excerpt(pair)}", cause, "give each kind once, such as dividends=1500.00")
        incomes[kind] = amount
    session.rows(Allocation, session.book.allocate(client, income=incomes, **options))


@command(whole_book=True)
def refresh(session: Session) -> None:
    """Bring the SQL projections up to the log, building them if need be."""
    session.prepare_output()
    _report(session, session.book.refresh())


@command(whole_book=True)
def rebuild(session: Session) -> None:
    """Drop the SQL projections, and replay them."""
    session.prepare_output()
    _report(session, session.book.rebuild())


def _report(session: Session, done: "Refresh") -> None:
    where = f"The projections are at position {done.position}, through {done.through}"
    session.one(done, [f"{where}; {done.accounts} accounts were replayed.\n"])


COMMANDS = (bill, verify, changes, allocate, refresh, rebuild)
