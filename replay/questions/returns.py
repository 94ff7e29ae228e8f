"""What an account earned over a range of days, before and after fees and tax. See docs/returns.md."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from decimal import Context, Decimal

from ledger.account.charges import Charges, Key, Withheld
from ledger.account.fold import Status
from ledger.account.phase import periods
from ledger.account.schedule import Schedule
from ledger.account.values import CORRECTED_VALUE, Values
from ledger.days import Day, as_date, ends
from ledger.errors import MissingData
from ledger.events import Deposit, FeeRecord
from ledger.money import ONE, ZERO, as_percent, denoised, exactly, rounded
from ledger.phrases import coded, filled, joined
from replay.questions.pivots import pivots
from replay.view import View

MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SUSPECT_MOVE = Decimal("0.5")
_POWERS = Context(prec=50)
_LARGEST_RATIO = Decimal("1e30")  # Above this, the digits printed would be more than those computed.


@dataclass(frozen=True, slots=True)
class ReturnsRow:
    """`from_` is the column `from`."""

    account: str
    from_: dt.date
    to: dt.date
    currency: str
    status: Status
    reason: str | None
    absolute_net: Decimal | None = None
    absolute_gross: Decimal | None = None
    twr_net: Decimal | None = None
    twr_gross: Decimal | None = None
    cagr_net: Decimal | None = None
    cagr_gross: Decimal | None = None
    average_nav: Decimal | None = None
    money_weighted: Decimal | None = None
    client: str | None = None
    tariff: str | None = None
    strategy: str | None = None


@dataclass(frozen=True, slots=True)
class Convention:
    skip_first_day: bool = False
    inflows_at_start: bool = False


@exactly
def returns(view: View, code: str, first: Day, last: Day, by: str | None, convention: Convention) -> list[ReturnsRow]:
    schedule = view.account(code, last).schedule
    first, last = max(first, schedule.holdings.funded_from), min(last, schedule.timeline.closed)
    if first > last:
        return []
    cuts = {last, *(ends(first, last, MONTHS[by]) if by else ())}
    return [_row(schedule, start, end, convention) for start, end in periods(first, cuts)]


def values_on_record(schedule: Schedule) -> Values:
    """Values as the client saw them: only fees on record count, and the last ones on the closing day."""
    records: dict[Key, list[FeeRecord]] = {}
    for (fee, day), found in schedule.records.items():
        records.setdefault((fee, min(day, schedule.timeline.closed)), []).extend(found)
    invoiced = {(fee, min(day, schedule.timeline.closed)) for fee, day in schedule.invoiced}
    withheld = Withheld(records, schedule.withheld.corrections, schedule.reference.currency, invoiced)
    return Values(schedule.holdings, schedule.reference, Charges(records, withheld))


def _row(schedule: Schedule, first: Day, last: Day, convention: Convention) -> ReturnsRow:
    currency = schedule.timeline.on(last).currency
    head = schedule.code, as_date(first), as_date(last), currency
    try:
        series = _Series(values_on_record(schedule), first, last, currency)
    except MissingData as missing:
        return ReturnsRow(*head, "blocked", missing.reason, **pivots(schedule.timeline, last))
    net, gross, suspect = series.growth(convention)
    days, nav = last - first + 1, series.nav
    absolute = nav[last] - nav[first - 1] - sum(series.flow.values(), ZERO)
    costs = sum(series.fees.values(), ZERO) + sum(series.tax.values(), ZERO)
    return ReturnsRow(
        *head,
        status="provisional" if suspect else "final",
        reason=joined([*map(_suspicion, suspect[:3]), *series.stale]),
        absolute_net=rounded(absolute),
        absolute_gross=rounded(absolute + costs),
        twr_net=_percent(net - 1),
        twr_gross=_percent(gross - 1),
        cagr_net=_annual(net, days),
        cagr_gross=_annual(gross, days),
        average_nav=rounded((sum(nav.values(), ZERO) - nav[first - 1]) / days),
        money_weighted=series.money_weighted(),
        **pivots(schedule.timeline, last),
    )


class _Series:
    """Each day's net asset value, flow, tax and fees, from the day before the range."""

    def __init__(self, values: Values, first: Day, last: Day, currency: str) -> None:
        self.first, self.last = first, last
        days = range(first - 1, last + 1)
        self.nav = dict(zip(days, values.daily(days, currency, None, CORRECTED_VALUE), strict=True))
        self.closing_value = self.nav[last]
        self.fees: dict[Day, Decimal] = defaultdict(Decimal)
        self.flow: dict[Day, Decimal] = defaultdict(Decimal)
        self.tax: dict[Day, Decimal] = defaultdict(Decimal)
        self.deposits: dict[Day, Decimal] = defaultdict(Decimal)
        #: Flows less the tax that is not the year-end one: what the money-weighted return counts.
        self.capital: dict[Day, Decimal] = defaultdict(Decimal)
        for day, fee in values.fees_for(first - 1, last, currency):
            self.nav[day] -= fee
            self.fees[day] += fee if day >= first else ZERO
        for day, fee in values.fees_for(first, last, currency, invoiced=True):  # As if paid in, and taken at once.
            self.fees[day] += fee
            self.flow[day] += fee
            self.capital[day] += fee
        for move in values.holdings.moves(first, last):
            amount = values.moved(move, currency)
            self.tax[move.day] -= amount if move.is_tax else ZERO
            self.flow[move.day] += ZERO if move.is_tax else amount
            self.deposits[move.day] += amount if type(move.event) is Deposit else ZERO
            self.capital[move.day] += ZERO if move.is_annual_tax else amount
        values.notes.stale.clear()
        for end in (first - 1, last):
            values.value(end, currency, None, CORRECTED_VALUE)
        self.stale = list(values.notes.stale.values())

    def growth(self, convention: Convention) -> tuple[Decimal, Decimal, list[Day]]:
        """The products of the daily factors, net and gross, and the days that moved by over half."""
        net, gross, suspect = ONE, ONE, []
        for day in range(self.first + convention.skip_first_day, self.last + 1):
            early = self.deposits.get(day, ZERO) if convention.inflows_at_start else ZERO
            base = self.nav[day - 1] + early
            if denoised(base) > 0:
                grown = self.nav[day] - self.flow.get(day, ZERO) + early
                net *= grown / base
                gross *= (grown + self.fees.get(day, ZERO) + self.tax.get(day, ZERO)) / base
                if abs(grown - base) > base * _SUSPECT_MOVE:
                    suspect.append(day)
        return net, gross, suspect

    def money_weighted(self) -> Decimal | None:
        opening = self.nav[self.first - 1]
        profit = self.closing_value - opening - sum(self.capital.values(), ZERO)
        items = [(self.first, opening), *self.capital.items()]
        weight = sum((amount * (self.last - day + 1) for day, amount in items), ZERO)
        return _percent(profit * 365 / weight) if denoised(weight) > 0 else None


def _percent(ratio: Decimal) -> Decimal | None:
    return as_percent(ratio) if abs(ratio) < _LARGEST_RATIO else None


def _annual(growth: Decimal, days: int) -> Decimal | None:
    if growth >= _LARGEST_RATIO or (growth := denoised(growth)) < 0:
        return None
    return _percent(_POWERS.power(growth, _POWERS.divide(365, days)) - 1)


def _suspicion(day: Day) -> str:
    template = coded(
        "suspect_day", "on {day} the account gains or loses over half of its value: check that day's events"
    )
    return filled(template, day=as_date(day))
