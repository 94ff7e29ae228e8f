"""`overdrawn`: a withdrawal far above what the portfolio can have held."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from itertools import groupby
from math import exp

from ledger.account.holdings import Move
from ledger.days import Day
from ledger.errors import MissingData
from ledger.money import ZERO, rounded
from ledger.phrases import coded, filled
from replay.controls.screen import limits
from replay.controls.screen.mistakes import flow_in_words
from replay.controls.screen.series import Series
from replay.controls.screen.suspicion import Suspicion, suspect

#: By currency.
_Sums = Mapping[str, Decimal]

#: All of the value may be taken out on the market's best day, and no `market_move` clears this suspicion.
_FAR_ABOVE = 1.25


def overdrawn(series: Series, wrong: Collection[int]) -> Iterator[Suspicion]:
    """Of transfers too. It is measured from the latest valuation that is not among the `wrong`."""
    flows = sorted(series.flows, key=lambda flow: (flow.day, -flow.sign))  # A day's deposits cover its withdrawals.
    for index, since in groupby(flows, lambda flow: _trusted_before(series, flow.day, wrong)):
        if index < 0:
            continue
        valuation = series.valuations[index]
        held = defaultdict(Decimal, {valuation.currency: valuation.amount})
        invested = held.copy()
        for flow in since:
            if flow.sign < 0 and not flow.is_tax:
                with suppress(MissingData):
                    if found := _of_a_withdrawal(series, index, flow, held, invested):
                        yield found
                        continue  # Or every later one would be overdrawn too.
            held[flow.currency] += flow.sign * flow.amount
            invested[flow.currency] += flow.amount if flow.sign > 0 else ZERO


def _trusted_before(series: Series, day: Day, wrong: Collection[int]) -> int:
    index = series.index_on(day) - 1
    while index in wrong:
        index -= 1
    return index


def _of_a_withdrawal(series: Series, index: int, flow: Move, there: _Sums, put_in: _Sums) -> Suspicion | None:
    valuation, since = series.valuations[index], series.days[index]

    def converted(sums: _Sums) -> Decimal:
        return sum((series.convert(sums[currency], currency, flow.currency, flow.day) for currency in sums), ZERO)

    if flow.amount <= (held := converted(there)):
        return None
    short, invested = float(flow.amount - held), float(converted(put_in))
    days = limits.weekdays(since, flow.day)
    growth = max(exp(limits.unusual_limit(series.usual_at(index + 1), days)), _FAR_ABOVE)
    grave = short > invested * (exp(limits.grave_limit(days, rising=True)) - 1)
    dust = float(converted({valuation.currency: Decimal(series.dust_at(index))}))
    if short <= dust or not (grave or short > invested * (growth - 1)):
        return None
    if flow.amount <= 10 * held:
        template = coded(
            "withdrawal_above_value",
            "{flow} is far above the {held} that was there: it may have a nought too many, and be ten times too "
            "large, or a deposit may be missing; reverse it and post the right sum, or post the deposit",
        )
    else:
        template = coded(
            "withdrawal_above_value",
            "{flow} is far above the {held} that was there: it may be in another unit or currency, or of another "
            "account, or a deposit may be missing; reverse it and post the right one, or post the deposit",
        )
    detail = filled(template, flow=flow_in_words(flow), held=rounded(max(held, ZERO)))
    return suspect(
        series.fold.timeline, flow.day, "overdrawn", grave, filter(None, (valuation.id, flow.event.id)), detail
    )
