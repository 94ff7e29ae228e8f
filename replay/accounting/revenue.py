"""What was earned, given up and charged, summed by whatever keys are asked for."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, NamedTuple

from ledger.account.charges import Key, net
from ledger.account.fold import Fold
from ledger.days import Day, as_date
from ledger.money import ZERO, exactly, rounded
from replay.accounting.entries import Remark, remarks, suspect_data
from replay.questions.pivots import pivots_of
from replay.view import View

KEYS = ("month", "quarter", "year", "fee", "tariff", "strategy", "client", "account")


@dataclass(frozen=True, slots=True, kw_only=True)
class RevenueRow:
    """A key that was not asked for is None. `due` includes `vat`, and `outstanding` is `due − waived − charged`."""

    table_columns: ClassVar = (*KEYS, "due", "vat", "waived", "charged", "outstanding")

    month: str | None = None
    quarter: str | None = None
    year: str | None = None
    fee: str | None = None
    account: str | None = None
    due: Decimal
    vat: Decimal
    waived: Decimal
    charged: Decimal
    outstanding: Decimal
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None


class Share(NamedTuple):
    """One fee's part of a row: the values of the keys asked for, and its due, VAT, waived and charged sums."""

    group: tuple[str | None, ...]
    sums: tuple[Decimal, ...]


@exactly
def revenue(view: View, code: str, first: Day, last: Day, by: Sequence[str]) -> list[Share | Remark]:
    fold, groups = view.account(code, last).fold, dict[tuple[str | None, ...], list[Share]]()
    for share in _shares(fold, max(first, fold.timeline.answers_from), last, by):
        groups.setdefault(share.group, []).append(share)
    shares = [Share(group, _total(own)) for group, own in groups.items()]
    return [*shares, *remarks(fold, fold.outcomes(first, last)), *suspect_data(fold, first, last)]


@exactly
def revenue_row(by: Sequence[str], group: Sequence[str | None], shares: Iterable[Share]) -> RevenueRow:
    due, vat, waived, charged = map(rounded, _total(shares))
    keys = dict(zip(by, group, strict=True))
    return RevenueRow(due=due, vat=vat, waived=waived, charged=charged, outstanding=due - waived - charged, **keys)


def _shares(fold: Fold, first: Day, last: Day, by: Sequence[str]) -> Iterator[Share]:
    """A charge for a date on which nothing settles counts too, as it does in `verify` and in the journal."""
    for key in (key for key in fold.keys if first <= key[1] <= last):
        outcome = fold.outcome(key) if key in fold.schedule.settlements else None
        due, vat = (outcome.due, outcome.vat or ZERO) if outcome else (ZERO, ZERO)
        if due is not None:
            charged = net(fold.records[key]) if key in fold.records else ZERO
            yield Share(_group(fold, key, by), (due, vat, fold.waived(key) or ZERO, charged))


def _group(fold: Fold, key: Key, by: Sequence[str]) -> tuple[str | None, ...]:
    day, about = as_date(key[1]), pivots_of(fold.schedule, key)
    values = {
        "month": f"{day:%Y-%m}",
        "quarter": f"{day.year}-Q{(day.month + 2) // 3}",
        "year": str(day.year),
        "fee": key[0],
        "tariff": about["tariff"],
        "strategy": about["strategy"],
        "client": about["client"],
        "account": fold.schedule.code,
    }
    return tuple(values[name] for name in by)


def _total(shares: Iterable[Share]) -> tuple[Decimal, ...]:
    sums: tuple[Decimal, ...] = (ZERO,) * 4
    for share in shares:
        sums = tuple(sum_ + more for sum_, more in zip(sums, share.sums, strict=True))
    return sums
