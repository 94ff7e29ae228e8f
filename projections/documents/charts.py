"""The geometry of charts, in percent of the plot. Floats only place things: every figure shown is a `Decimal`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby
from math import ceil, floor
from typing import NamedTuple

from babel.dates import format_date
from babel.numbers import format_compact_decimal

from ledger.account.method import METHODS
from ledger.days import as_date, ends
from ledger.money import ZERO, plain
from ledger.phrases import filled
from projections.locale import Language
from replay.questions.beyond import month_end
from replay.questions.chart_points import ProfitPoint, ValuePoint

_MOST_DATES = 7
_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 600)
_BOUND_STYLES = 4


class Tick(NamedTuple):
    at: float
    label: str


class Line(NamedTuple):
    style: str
    path: str


class Marker(NamedTuple):
    style: str
    x: float
    y: float
    title: str


@dataclass
class Chart:
    """`legend` names each style. A marker of the style `fee` is a bar from the foot of the plot."""

    title: str
    dates: list[Tick]
    levels: list[Tick]
    zero: float | None
    legend: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)


class _Plot:
    def __init__(
        self,
        language: Language,
        title: str,
        days: tuple[date, date],
        figures: Sequence[Decimal],
        steps: int = 4,
        least: Decimal = Decimal(1),
    ) -> None:
        """The scale takes in all the `figures`, and spans the `least` or more."""
        self._first, self._last = days[0].toordinal(), days[1].toordinal()
        low, high = min(figures), max(figures)
        step = _round_step(max(high - low or abs(high), least) / steps)
        bottom, top = floor(low / step), max(ceil(high / step), floor(low / step) + 1)
        self._low, self._high = float(bottom * step), float(top * step)
        figures = [step * n for n in range(bottom, top + 1)]
        labels = [format_compact_decimal(each, locale=language.code, fraction_digits=2) for each in figures]
        if bottom > 0 or step < Decimal("0.1"):  # Short labels could all be alike.
            labels = [language.number(Decimal(plain(each))) for each in figures]
        levels = [Tick(self.y(each), label) for each, label in zip(figures, labels, strict=True)]
        self.chart = Chart(title, list(self._dates(language)), levels, self.y(Decimal(0)))

    def x(self, day: date) -> float:
        span = self._last - self._first
        return round(100 * (day.toordinal() - self._first) / span, 2) if span else 50

    def y(self, figure: Decimal) -> float:
        return round(100 * (self._high - float(figure)) / (self._high - self._low), 2)

    def line(self, style: str, name: str, runs: Iterable[Sequence[tuple[date, Decimal]]]) -> None:
        """Each run is drawn apart, so that a gap stays a gap. `h0` makes a dot of a lone point."""
        paths = ["M" + "L".join(f"{self.x(day):g} {self.y(y):g}" for day, y in run) + "h0" for run in runs if run]
        if paths:
            self.chart.legend[style] = name
            self.chart.lines.append(Line(style, "".join(paths)))

    def marker(self, style: str, name: str, day: date, figure: Decimal, title: str) -> None:
        self.chart.legend[style] = name
        self.chart.markers.append(Marker(style, self.x(day), self.y(figure), title))

    def _dates(self, language: Language) -> Iterator[Tick]:
        starts = [as_date(end + 1) for end in ends(self._first - 1, self._last - 1, 1)]
        if len(starts) < 3:
            stride = (self._last - self._first) // 4 + 1
            days = map(as_date, range(self._first, self._last + 1, stride))
            yield from (Tick(self.x(day), language.say(day)) for day in days)
            return
        months = next((n for n in _MONTHS if len(starts) / n <= _MOST_DATES), _MONTHS[-1])
        for day in starts:
            if (day.year * 12 + day.month - 1) % months == 0:
                yield Tick(self.x(day), format_date(day, "y" if months >= 12 else "LLL y", language.code))


def _round_step(rough: Decimal) -> Decimal:
    unit = Decimal(1).scaleb(rough.adjusted())
    return next(unit * multiple for multiple in (1, 2, Decimal("2.5"), 5, 10) if unit * multiple >= rough)


def value_charts(language: Language, points: list[ValuePoint], fees_in: str) -> list[Chart]:
    """The value with its flows, and below it, on the same dates, the fees in the book's currency."""
    if all(point.value is None for point in points):
        return []
    title = language.words("Value and flows, {currency}", currency=points[0].currency)
    return [value_chart(language, title, points, from_zero=True), *_fee_chart(language, points, fees_in)]


def value_chart(language: Language, title: str, points: list[ValuePoint], from_zero: bool) -> Chart:
    values, words = [point.value for point in points if point.value is not None], language.words
    days, currency = (points[0].date, points[-1].date), points[0].currency
    plot = _Plot(language, title, days, [*values, *[ZERO] * from_zero])
    runs = groupby(points, lambda point: point.value is None)
    plot.line("main", words("Value"), ([(p.date, p.value) for p in run if p.value is not None] for _, run in runs))
    for point in points:
        flows = ("in", words("Paid in"), point.inflow), ("out", words("Paid out, tax included"), point.outflow)
        for style, name, amount in flows:
            if amount and point.value is not None:
                plot.marker(style, name, point.date, point.value, _told(language, point.date, name, amount, currency))
    return plot.chart


def series_chart(language: Language, name: str, figures: Sequence[tuple[date, Decimal]]) -> Chart:
    """An exchange rate or an index."""
    plot = _Plot(language, name, (figures[0][0], figures[-1][0]), [figure for _, figure in figures], least=ZERO)
    plot.line("main", name, [figures])
    plot.chart.legend.clear()
    return plot.chart


def _fee_chart(language: Language, points: list[ValuePoint], currency: str) -> list[Chart]:
    fees, words = [(point.date, point.fees) for point in points if point.fees and point.fees > 0], language.words
    if not fees:
        return []
    title = words("Fees, {currency}", currency=currency)
    bars = _Plot(language, title, (points[0].date, points[-1].date), [ZERO, *(fee for _, fee in fees)], 2)
    name = words("Charged, or else due")
    for day, fee in fees:
        bars.marker("fee", name, day, fee, _told(language, day, words("Fees"), fee, currency))
    return [bars.chart]


def revenue_chart(language: Language, months: Sequence[tuple[date, Decimal]], currency: str) -> Chart:
    """A bar in the middle of each month, which is given by its first day."""
    name, days = language.words("Due less waived, VAT included"), (months[0][0], month_end(months[-1][0]))
    plot = _Plot(language, language.words("Fees, {currency}", currency=currency), days, [ZERO, *dict(months).values()])
    for month, amount in months:
        told = f"{format_date(month, 'LLLL y', language.code)}: {language.number(amount)} {currency}"
        plot.marker("fee", name, month.replace(day=15), amount, told)
    return plot.chart


def profit_charts(language: Language, points: list[ProfitPoint]) -> list[Chart]:
    """One for each run of days under one method and in one currency."""
    return [_profit_chart(language, list(run)) for _, run in groupby(points, lambda p: (p.method, p.currency))]


def _profit_chart(language: Language, points: list[ProfitPoint]) -> Chart:
    method, currency, words = points[0].method, points[0].currency, language.words
    figures = [figure for point in points for figure in (point.profit, *point.bounds)]
    title = f"{language.say(METHODS[method].chart.title)}, {currency}"
    plot = _Plot(language, title, (points[0].date, points[-1].date), [ZERO, *figures], 5)
    periods = [list(run) for _, run in groupby(points, lambda point: point.period_start)]
    profit = words("Profit since the period's start")
    plot.line("main", profit, ([(point.date, point.profit) for point in period] for period in periods))
    for index in range(max(len(point.bounds) for point in points)):
        name = language.say(filled(METHODS[method].chart.bound, number=index + 1))
        runs = ([(p.date, p.bounds[index]) for p in period if index < len(p.bounds)] for period in periods)
        plot.line(f"bound bound-{index % _BOUND_STYLES} tier-{index}", name, runs)
    for point in points:
        if point.settles:
            told = _told(language, point.date, profit, point.profit, currency)
            plot.marker("settles", words("The success fee settles"), point.date, point.profit, told)
    return plot.chart


def _told(language: Language, day: date, name: str, amount: Decimal, currency: str) -> str:
    return f"{language.say(day)} · {name}: {language.number(amount)} {currency}"
