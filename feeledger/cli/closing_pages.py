"""How the result of `close` is shown to people."""

from collections.abc import Iterator

from feeledger.output.flat import flats, table_columns
from feeledger.output.table import as_table
from feeledger.output.wording import line
from feeledger.writing.close import Closing, Obstacle
from ledger.phrases import filled, phrase


def closing_page(made: Closing) -> Iterator[str]:
    if made.obstacles:
        yield from (*as_table(table_columns(Obstacle), flats(made.obstacles)), "\n")
    if made.closed:
        yield line(phrase("The journal's balances, in {currency} (a credit is below 0):", currency=made.currency))
        rows = ({"name": name, "balance": amount} for name, amount in made.balances.items())
        yield from (*as_table(("name", "balance"), rows), "\n")
        if made.dry_run:
            done = phrase("Would close through {day}; in the way: {count}. Position {position}.")
        else:
            done = phrase("Closed through {day}; in the way: {count}. Position {position}.")
    else:
        done = phrase("Not closed through {day}; in the way: {count}. See to them, or close with --reason.")
    yield line(filled(done, day=made.through, count=len(made.obstacles), position=made.position))
