"""How the result of a regular command is shown, by its type. A type that is not registered gets a plain table."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, is_dataclass, replace
from decimal import Decimal
from functools import singledispatch
from typing import Any, get_args, get_type_hints

from feeledger.book.answers import Findings, Rows
from feeledger.book.screening import Suspicions
from feeledger.book.tariffs import TariffRows
from feeledger.cli import billing_pages
from feeledger.cli.session import Session
from feeledger.output import leaving
from feeledger.output.explanation import as_page
from feeledger.output.flat import columns_of, flat
from feeledger.output.table import as_table
from feeledger.output.wording import line
from feeledger.writing.bill import Bill
from feeledger.writing.close import Closing
from feeledger.writing.correct import Correction, Corrections
from feeledger.writing.review import Reviews
from feeledger.writing.waive import Waiver
from ledger.money import ZERO, rounded
from ledger.phrases import coded
from replay.questions.explain import DayRow, Explanation, Step
from replay.questions.leaving import Leaving


@singledispatch
def page(result: Any) -> Iterator[str]:
    """For people: the whole of one object, or what follows a table of rows."""
    if not isinstance(result, Rows):
        yield from as_table(columns_of(type(result)), [flat(result)])


page.register(Explanation, as_page)
page.register(Leaving, leaving.as_page)


@page.register
def _tariffs(rows: TariffRows) -> Iterator[str]:
    from feeledger.cli import tariff_page  # It loads the locale library.

    return tariff_page.as_page(rows)


@page.register
def _crowds(rows: Suspicions) -> Iterator[str]:
    """The event has a line to itself, to be pasted into a file or into `feeledger post -`."""
    rows.warns = False
    for crowd in rows.crowds:
        yield from ("\n", line(crowd.advice), line(crowd.market_move))


page.register(Findings, billing_pages.totals_page)
page.register(Bill, billing_pages.bill_page)
page.register(Corrections, billing_pages.corrections_page)
page.register(Reviews, billing_pages.reviews_page)
page.register(Waiver, billing_pages.waiver_page)
page.register(Closing, billing_pages.closing_page)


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


@dataclass(frozen=True, slots=True)
class _Correction(Correction):
    """Only `amount` moves money, so a waiver has a column of its own."""

    waived: Decimal | None = None


@sheet.register
def _corrections(made: Corrections, session: Session) -> tuple[type, Iterable[Any]]:
    for account, reason in {each.account: each.reason for each in made.left_open}.items():
        session.warn(coded("account_skipped", "account {code} is skipped: {reason}", code=account, reason=reason))
    waivers = (_Correction(**asdict(replace(each, amount=rounded(ZERO))), waived=each.amount) for each in made.waivers)
    return _Correction, [*(_Correction(**asdict(each)) for each in made.corrections), *waivers]
