"""The geometry of a statement's chart of value. These floats place ink on a page, and give no figure."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ledger.days import Day, as_date
from projections.locale import Language

WIDTH, HEIGHT = 700, 190
_RIGHT, _TOP, _BOTTOM = WIDTH - 8, 10, HEIGHT - 24
_LETTER_WIDTH = 6
_DATES_SHOWN = 5


class Tick(NamedTuple):
    at: float
    label: str


class Chart(NamedTuple):
    """`marks` are the flows: where each lies on the line, and whether money came in."""

    left: int
    right: int
    bottom: int
    line: str
    levels: list[Tick]
    dates: list[Tick]
    marks: list[tuple[float, float, bool]]


def chart(language: Language, values: Mapping[Day, Decimal], flows: Sequence[tuple[Day, bool]]) -> Chart | None:
    if len(values) < 2:
        return None
    first, last = min(values), max(values)
    levels = _levels(min(values.values()), max(values.values()))
    labels = [language.number(level) for level in levels]
    left = 10 + _LETTER_WIDTH * max(map(len, labels))

    def x(day: Day) -> float:
        return round(left + (_RIGHT - left) * (day - first) / (last - first), 1)

    def y(value: Decimal | int) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * float((value - levels[0]) / (levels[-1] - levels[0])), 1)

    dated = sorted({first + (last - first) * number // (_DATES_SHOWN - 1) for number in range(_DATES_SHOWN)})
    return Chart(
        left,
        _RIGHT,
        _BOTTOM,
        " ".join(f"{x(day)},{y(value)}" for day, value in values.items()),
        [Tick(y(level), label) for level, label in zip(levels, labels, strict=True)],
        [Tick(x(day), language.say(as_date(day))) for day in dated],
        [(x(day), y(values[day]), inward) for day, inward in dict.fromkeys(flows)],
    )


def _levels(low: Decimal, high: Decimal) -> list[int]:
    """Round figures, at most six, that take both in."""
    rough = max((high - low or abs(high)) / 4, Decimal(1))
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** rough.adjusted()) >= rough)
    bottom = int((low / step).to_integral_value("ROUND_FLOOR"))
    top = max(int((high / step).to_integral_value("ROUND_CEILING")), bottom + 1)
    return [number * step for number in range(bottom, top + 1)]
