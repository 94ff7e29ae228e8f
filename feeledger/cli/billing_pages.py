"""How the results of `verify`, `bill`, `close` and the commands that end a finding are shown to people."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from feeledger.book.answers import Findings
from feeledger.output.flat import flats, table_columns
from feeledger.output.table import as_table
from feeledger.output.wording import grouped, line, say, sum_in
from feeledger.writing.bill import Bill, BillLine
from feeledger.writing.close import Closing, Obstacle
from feeledger.writing.correct import Correction, Corrections, LeftOpen, NetSum
from feeledger.writing.review import Accepted, Reviews
from feeledger.writing.waive import Waiver
from ledger.phrases import Phrase, filled, phrase


def totals_page(findings: Findings) -> Iterator[str]:
    totals = findings.totals

    def money(amount: Decimal) -> Phrase:
        return sum_in(findings.currency, amount)

    checked = phrase("Settlements checked: {count} (through {through}, at position {position})")
    yield "\n"
    yield line(filled(checked, count=grouped(totals.checked), through=findings.through, position=findings.position))
    yield line(phrase("Findings:            {count}", count=grouped(totals.findings)))
    yield line(phrase("Owed to clients:     {amount}", amount=money(totals.owed_to_clients)))
    yield line(phrase("Owed to the firm:    {amount}", amount=money(totals.owed_to_firm)))
    if totals.absorbed:
        yield line(
            phrase("Already absorbed:    {amount} of these, by later success fees", amount=money(totals.absorbed))
        )
    if totals.reviewed_findings:
        said = phrase("Reviewed:            {amount} (findings: {count}; --all shows them)")
        yield line(filled(said, amount=money(totals.reviewed), count=grouped(totals.reviewed_findings)))
    if totals.unusual:
        yield line(
            phrase("Unusual data:        {count} (`feeledger screen` shows them)", count=grouped(totals.unusual))
        )
    said = phrase("Charged:             {charged}, against {due} due, of which {waived} is waived")
    yield line(filled(said, charged=money(totals.charged), due=money(totals.due), waived=money(totals.waived)))


def bill_page(made: Bill) -> Iterator[str]:
    would = {"outcome": phrase("would bill")} if made.dry_run else {}
    if made.charges or made.holds:
        yield from as_table(
            table_columns(BillLine), [*(row | would for row in flats(made.charges)), *flats(made.holds)]
        )
        yield "\n"
    if made.dry_run:
        done = phrase("Would post {posted} charges, {total} in all; held {held}. Position {position}.")
    else:
        done = phrase("Posted {posted} charges, {total} in all; held {held}. Position {position}.")
    total = sum_in(made.currency, made.total)
    yield line(filled(done, posted=made.posted, total=total, held=made.held, position=made.position))


def corrections_page(made: Corrections) -> Iterator[str]:
    yield from _section(phrase("Corrections (a refund is below 0):"), Correction, made.corrections)
    yield from _section(phrase("Waived in place of extra charges:"), Correction, made.waivers)
    yield from _section(phrase("On balance:"), NetSum, made.accounts)
    yield from _section(phrase("Skipped, and still open:"), LeftOpen, made.left_open)
    if made.dry_run:
        done = phrase("Would post {posted}, dated {on}; findings skipped: {count}. Position {position}.")
    else:
        done = phrase("Posted {posted}, dated {on}; findings skipped: {count}. Position {position}.")
    yield line(filled(done, posted=made.posted, on=made.on, count=len(made.left_open), position=made.position))


def reviews_page(made: Reviews) -> Iterator[str]:
    if made.accepted:
        yield from as_table(table_columns(Accepted), flats(made.accepted))
        yield "\n"
    if made.dry_run:
        done = phrase("Would accept {posted}; {skipped} were reviewed already. Position {position}.")
    else:
        done = phrase("Accepted {posted}; {skipped} were reviewed already. Position {position}.")
    yield line(filled(done, posted=made.posted, skipped=made.skipped, position=made.position))


def waiver_page(made: Waiver) -> Iterator[str]:
    yield from as_table(("account", "fee", "date", "due", "waived", "owed", "charged"), flats([made]))
    if not made.posted:
        done = phrase("Nothing is left to give up. Position {position}.")
    elif made.dry_run:
        done = phrase("Would post the waiver. Position {position}.")
    else:
        done = phrase("Posted the waiver. Position {position}.")
    yield "\n" + line(filled(done, position=made.position))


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


def _section(title: Phrase, kind: type, rows: Iterable[Any]) -> Iterator[str]:
    if rows:
        yield from (f"{say(title)}\n", *as_table(table_columns(kind), flats(rows)), "\n")
