"""How the result of a regular command is shown, by its type. A type that is not registered gets a plain table."""

from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from decimal import Decimal
from functools import singledispatch
from typing import Any, get_args, get_type_hints

import click

from feeledger.book import Book
from feeledger.book.answers import Findings, Rows
from feeledger.cli.session import Session
from feeledger.output.explanation import as_page
from feeledger.output.flat import columns_of, flat, flats
from feeledger.output.text import as_table
from feeledger.output.wording import grouped, line, sum_in
from feeledger.writing.bill import Bill, BillLine
from ledger.errors import BookError
from ledger.phrases import coded, filled, phrase
from replay.questions.explain import DayRow, Explanation, Step


@singledispatch
def page(result: Any) -> Iterator[str]:
    """For people: the whole of one object, or what follows a table of rows."""
    if not isinstance(result, Rows):
        yield from as_table(columns_of(type(result)), [flat(result)])


page.register(Explanation, as_page)


def _sums(position: int, *amounts: Decimal) -> list[str]:
    """In the currency of the command's book. Should that be out of reach by now, a bill must still be told."""
    context = click.get_current_context()
    try:
        with Book(context.params.get("book") or context.find_root().params.get("book")) as book:
            currency = book.settings(known_at=position).currency
    except BookError:
        return list(map(grouped, amounts))
    return [sum_in(currency, amount) for amount in amounts]


@page.register
def _totals(findings: Findings) -> Iterator[str]:
    totals = findings.totals
    checked = phrase("Settlements checked: {count} (through {through}, at position {position})")
    yield "\n"
    yield line(filled(checked, count=grouped(totals.checked), through=findings.through, position=findings.position))
    yield line(phrase("Findings:            {count}", count=grouped(totals.findings)))
    to_clients, to_firm = _sums(findings.position, totals.owed_to_clients, totals.owed_to_firm)
    yield line(phrase("Owed to clients:     {amount}", amount=to_clients))
    yield line(phrase("Owed to the firm:    {amount}", amount=to_firm))


@page.register
def _bill(made: Bill) -> Iterator[str]:
    if made.charges or made.holds:
        yield from as_table(columns_of(BillLine), flats((*made.charges, *made.holds)))
        yield "\n"
    if made.dry_run:
        done = phrase("Would post {posted} charges, {total} in all; held {held}. Position {position}.")
    else:
        done = phrase("Posted {posted} charges, {total} in all; held {held}. Position {position}.")
    (total,) = _sums(made.position, made.total)
    yield line(filled(done, posted=made.posted, total=total, held=made.held, position=made.position))


@singledispatch
def sheet(result: Any, session: Session) -> tuple[type, Iterable[Any]] | None:
    """The rows that stand for one object in CSV and XLSX: all those of the first kind that it holds, if any."""
    held = {name: get_args(hint) for name, hint in get_type_hints(type(result)).items()}
    kinds = {name: parts[0] for name, parts in held.items() if parts[1:] == (...,) and is_dataclass(parts[0])}
    first: Any = next(iter(kinds.values()), None)
    return (first, [row for name in kinds if kinds[name] is first for row in getattr(result, name)]) if first else None


@sheet.register
def _derivation(found: Explanation, session: Session) -> tuple[type, Iterable[Any]]:
    if found.status == "blocked":
        session.warn(coded("fee_blocked", "the fee is blocked: {reason}", reason=found.reason))
    return (DayRow, found.days) if session.options["days"] else (Step, found.steps)
