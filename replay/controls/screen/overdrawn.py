"""`overdrawn`: a withdrawal far above what the portfolio can have held."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from decimal import Decimal
from math import exp

from ledger.account.holdings import Move
from ledger.errors import MissingData
from ledger.money import ZERO, rounded
from ledger.phrases import coded, filled
from replay.controls.screen import limits
from replay.controls.screen.mistakes import flow_in_words
from replay.controls.screen.series import Series
from replay.controls.screen.suspicion import Suspicion, suspect

#: All of the value may be taken out on the market's best day, and no `market_move` clears this suspicion.
_FAR_ABOVE = 1.25


def overdrawn(series: Series, wrong: Collection[int]) -> Iterator[Suspicion]:
    """Of transfers too. It is measured from the latest valuation that is not among the `wrong`."""
    told: list[Move] = []
    for flow in series.flows:
        index = series.index_on(flow.day) - 1
        if flow.sign < 0 and not flow.is_tax and index >= 0:
            while index in wrong:
                index -= 1
            with suppress(MissingData):
                if found := _of_a_withdrawal(series, index, flow, told):
                    told.append(flow)
                    yield found


def _of_a_withdrawal(series: Series, index: int, flow: Move, told: list[Move]) -> Suspicion | None:
    valuation, since = series.valuations[index], series.days[index]
    others = series.flows_in(since, flow.day)
    place = others.index(flow)
    before = [each for number, each in enumerate(others) if (number < place or each.sign > 0) and each not in told]

    def converted(amount: Decimal, currency: str) -> Decimal:
        return series.convert(amount, currency, flow.currency, flow.day)

    sums = [converted(each.sign * each.amount, each.currency) for each in before]
    sums.append(converted(valuation.amount, valuation.currency))
    held = sum(sums, ZERO)
    if flow.amount <= held:
        return None
    short, invested = float(flow.amount - held), float(sum(each for each in sums if each > 0))
    days = limits.weekdays(since, flow.day)
    growth = max(exp(limits.unusual_limit(series.usual_at(index + 1), days)), _FAR_ABOVE)
    grave = short > invested * (exp(limits.grave_limit(days, rising=True)) - 1)
    dust = float(converted(Decimal(series.dust_at(index)), valuation.currency))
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
