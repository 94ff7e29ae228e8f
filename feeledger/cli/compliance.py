"""The commands that allocate fees for tax, and that keep the projections."""

from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from feeledger.output.wording import line
from ledger.errors import excerpt, refusal
from ledger.phrases import coded, filled, phrase

if TYPE_CHECKING:
    from projections.sql.catch_up import Refresh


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
            twice = coded("given_twice", "names its kind a second time")
            cause = twice if equals else coded("not_a_pair", "is not KIND=AMOUNT")
            raise refusal(f"--income {excerpt(pair)}", cause, phrase("give each kind once, such as dividends=1500.00"))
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
    page = phrase("The projections are at position {position}, through {through}; {count} accounts were replayed.")
    session.one(done, [line(filled(page, position=done.position, through=done.through, count=done.accounts))])


COMMANDS = (allocate, refresh, rebuild)
