"""One portfolio's valuations, and the steps between them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from math import exp, inf, log, sqrt
from operator import attrgetter

from ledger.account.fold import Fold
from ledger.account.holdings import Move, Portfolio
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.events import MAIN
from ledger.events.light import LightValuation
from ledger.money import ONE, ZERO
from replay.controls.screen import limits
from replay.controls.screen.fee_sums import fee_sums, on_record

_DAY = attrgetter("day")
#: What rounding can do to a tiny value, in its own currency.
_ROUNDING = 1.0
#: Of a withdrawal: what may trickle in or out of the account that it has emptied, and for how many days.
_LEFTOVERS, _LEFTOVERS_LAST = 0.01, 92
#: A move this large tells nothing of what is usual.
WILD = 1 / 3


class Series:
    """Step `i` leads to valuation `i`. Where the book has the first deposit, valuation 0 is the nothing before it."""

    def __init__(self, fold: Fold, portfolio: Portfolio) -> None:
        self.fold, self.name = fold, portfolio.name
        self.flows = list(portfolio.moves)
        self.valuations, self.days = portfolio.valuations, portfolio.valued_days
        if _starts_empty(fold, portfolio):
            eve, currency = self.flows[0].day - 1, (self.valuations or self.flows)[0].currency
            nothing = LightValuation("", as_date(eve), fold.schedule.code, ZERO, currency=currency)
            self.valuations, self.days = [nothing, *self.valuations], [eve, *self.days]
        self.values = values = [
            float(each.amount - each.debt if each.debt else each.amount) for each in self.valuations
        ]
        #: By step, the change that flows do not explain, as a share of the value.
        self.changes = [0.0, *[b / a - 1 if a > 0 else 0.0 if a == b else inf for a, b in pairwise(values)]]
        #: The steps with the same value at both ends.
        self.repeats = [i for i, each in enumerate(self.changes) if not each and i] if 0 in self.changes[1:] else []
        self._valued_in = {each.currency for each in self.valuations}
        #: The steps with a flow, or a change of currency.
        self.disturbed = {self.index_on(flow.day) for flow in self.flows} - {0, len(values)}
        if len(self._valued_in) > 1:
            pairs = enumerate(pairwise(self.valuations), 1)
            self.disturbed.update(i for i, (a, b) in pairs if a.currency != b.currency)
        for index in self.disturbed:
            step = self.step(index - 1, index)
            self.changes[index] = float(step.gap) / max(step.peak, _ROUNDING) if step else 0.0

    def index_on(self, day: Day) -> int:
        """Of the first valuation that should hold a flow of that day."""
        return bisect_left(self.days, day)

    def flows_in(self, after: Day, through: Day) -> list[Move]:
        return self.flows[bisect_right(self.flows, after, key=_DAY) : bisect_right(self.flows, through, key=_DAY)]

    def redate(self, flow: Move, day: Day) -> None:
        """Go on as if that mistake were mended, so that it is told once."""
        self.flows.remove(flow)
        insort(self.flows, flow._replace(day=day), key=_DAY)

    def step(self, first: int, last: int, flows: Sequence[Move] | None = None) -> "Step | None":
        """None where the book lacks a rate, which blocks the fees as it is."""
        try:
            return Step(self, first, last, self.flows_in(self.days[first], self.days[last]) if flows is None else flows)
        except MissingData:
            return None

    def usual_at(self, index: int) -> float:
        """The usual daily move. Later steps can only raise it, so that no old valuation turns suspect by them."""
        usual = limits.usual_move(self._daily[max(index - limits.RECENT, 0) : index])
        if index > limits.YOUNG:
            return usual
        return max(usual, limits.usual_move(self._daily[: index + limits.YOUNG + 1]))

    @cached_property
    def _daily(self) -> list[float]:
        """Each step's change, scaled to a day and without its sign. Up to a weekend's length is one day."""
        steps = zip(self.changes[1:], self.days, self.days[1:], strict=False)
        daily = [
            0.0 if (size := abs(change)) > WILD else size if b - a < 4 else size / sqrt(limits.weekdays(a, b))
            for change, a, b in steps
        ]
        return [0.0, *daily]

    def dust_at(self, index: int) -> float:
        """A sum too small to look into."""
        dust, days = _ROUNDING, self.days
        since = max(days[max(index - limits.RECENT, 0)], days[max(index - 1, 0)] - _LEFTOVERS_LAST)
        for flow in self.flows_in(since, days[index]):
            if flow.sign < 0 and (step := self.step(before := self.index_on(flow.day) - 1, index, [flow])):
                held = float(step.opening) if self.valuations[before].id else inf
                dust = max(dust, _LEFTOVERS * min(-float(step.sums[0]), held))
        return dust

    @cached_property
    def currencies(self) -> list[str]:
        """Those that the assets may be held in."""
        own = {flow.currency for flow in self.flows} | {span.currency for span in self.fold.timeline.spans}
        return sorted({self.fold.schedule.reference.currency, *self._valued_in, *own})

    def convert(self, amount: Decimal, source: str, target: str, day: Day) -> Decimal:
        if source == target:
            return amount
        with self.fold.aside():
            return self.fold.values.convert(amount, source, target, day)


def _starts_empty(fold: Fold, portfolio: Portfolio) -> bool:
    """What was held before a takeover's first valuation is not in the book."""
    if not portfolio.moves or (portfolio.valued_days[:1] < portfolio.moved_days[:1] and portfolio.valuations):
        return False
    return portfolio.moved_days[0] >= fold.timeline.answers_from


class Step:
    """From one valuation to a later one. Its sums are in the later one's currency."""

    def __init__(self, series: Series, first: int, last: int, flows: Sequence[Move]) -> None:
        self.series, self.first, self.last, self.flows = series, first, last, flows
        self.earlier, self.later = series.valuations[first], series.valuations[last]
        self.after, self.day = series.days[first], series.days[last]
        self.currency, self.value = self.later.currency, self.later.amount - self.later.debt
        self.opening, *self.sums = self._parts_in(self.currency)
        self.expected = sum(self.sums, self.opening)
        #: What the flows do not explain.
        self.gap = self.value - self.expected
        self._layers = self._exposure()
        #: The most that the market had to act on.
        self.peak = sum(thickness for thickness, _ in self._layers)

    def _parts_in(self, currency: str) -> list[Decimal]:
        convert, earlier = self.series.convert, self.earlier
        opening = convert(earlier.amount - earlier.debt, earlier.currency, currency, self.after)
        return [opening, *(convert(flow.sign * flow.amount, flow.currency, currency, flow.day) for flow in self.flows)]

    def _exposure(self) -> list[tuple[float, int]]:
        """The assets in layers, each with its weekdays in the account. Money is there on the day it comes or goes."""
        earlier = self.earlier
        held = float(self.series.convert(earlier.amount, earlier.currency, self.currency, self.after))
        changes = sorted(
            (flow.day - (flow.sign > 0), -float(sum_)) for flow, sum_ in zip(self.flows, self.sums, strict=True)
        )
        levels, since = [], self.after
        for day, outflow in (*changes, (self.day, 0.0)):
            if day > since:
                levels.append((max(held, 0.0), limits.weekdays(since, day)))
            held, since = held - outflow, max(since, day)
        layers, days = [], 0
        for (level, own), (below, _) in pairwise([*sorted(levels, reverse=True), (0.0, 0)]):
            layers.append((level - below, days := days + own))
        return layers

    def with_flows(self, flows: Sequence[Move]) -> "Step | None":
        return self.series.step(self.first, self.last, flows)

    @property
    def size(self) -> float:
        """The gap as a limit is given: the logarithm of a ratio, without its sign."""
        base = self.peak + _ROUNDING
        return abs(log(max(base + float(self.gap), _ROUNDING / 100) / base))

    @cached_property
    def usual(self) -> float:
        return self.series.usual_at(self.last)

    @property
    def limit(self) -> float:
        return limits.unusual_limit(self.usual, limits.weekdays(self.after, self.day))

    @cached_property
    def strain(self) -> float:
        """What flows and rates leave unexplained, as a share of the limit."""
        return self._share(self._beyond_rates(self.value), grave=False)

    @cached_property
    def is_unusual(self) -> bool:
        return (self.strain > 1 and self._share(self._beyond_fees, grave=False) > 1) or self.is_grave

    @cached_property
    def is_grave(self) -> bool:
        """The fees are asked for last, since they may have to be worked out."""
        return self._share(self.gap, grave=True) > 1 and self._share(self._beyond_fees, grave=True) > 1

    def _share(self, gap: Decimal, grave: bool) -> float:
        rising = gap > 0
        limit: Callable[[int], float] = (
            (lambda days: limits.grave_limit(days, rising))
            if grave
            else (lambda days: limits.unusual_limit(self.usual, days))
        )
        room = sum(
            thickness * abs(exp(limit(days) if rising else -limit(days)) - 1) for thickness, days in self._layers
        )
        # Rounded, so that exactly half is not over half by the last bit of a float.
        share = round(abs(float(gap)) / max(room, _ROUNDING), 9)
        return min(share, abs(float(gap)) / self.series.dust_at(self.last)) if share > 1 / 2 else share

    @cached_property
    def _range(self) -> tuple[Decimal, Decimal]:
        """What is expected, whichever of the account's currencies the assets are held in."""
        expected = [self.expected]
        for currency in self.series.currencies:
            try:
                held = sum(self._parts_in(currency), ZERO)
                expected.append(self.series.convert(held, currency, self.currency, self.day))
            except MissingData:
                continue
        return min(expected), max(expected)

    def _beyond_rates(self, value: Decimal) -> Decimal:
        return value - min(max(value, self._range[0]), self._range[1])

    @cached_property
    def _beyond_fees(self) -> Decimal:
        """The least that is left, whichever of the fees have come off in this step."""
        series, gap = self.series, self._beyond_rates(self.value)
        if not gap or series.name != MAIN:
            return gap
        try:
            rate = series.convert(ONE, series.fold.schedule.reference.currency, self.currency, self.day)
        except MissingData:
            return gap
        if not self.value and 0 < -gap <= rate * sum(fee for _, fee in on_record(series.fold, self.after, self.day)):
            return ZERO  # A minimum fee took all that there was.
        sums = fee_sums(series.fold, self.after, self.day, refunds=gap > 0)
        return min([gap, *(self._beyond_rates(self.value + each * rate) for each in sums)], key=abs)
