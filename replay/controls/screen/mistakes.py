"""What a suspect value says of itself: its size, the likeliest mistake, and the remedy."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from math import log
from typing import Any, NamedTuple

from ledger.account.holdings import Move
from ledger.days import as_date
from ledger.errors import MissingData, excerpt
from ledger.events import MAIN
from ledger.money import HUNDRED, ONE, ROUBLE, ZERO, rounded
from ledger.phrases import Coded, Phrase, coded, filled, name_of, phrase
from replay.controls.screen.limits import MISDATED_BY, weekdays
from replay.controls.screen.series import Series, Step

_TENTH = Decimal("0.1")
#: A value that falls to less than one such part of itself is seldom just a withdrawal.
_FAR_BELOW = 10

_IN_KOPECKS = coded("in_hundredths", "{size}: it looks sent in kopecks, 100 times too large; {remedy}")
_IN_HUNDREDTHS = coded(
    "in_hundredths", "{size}: it looks sent in hundredths, such as cents, 100 times too large; {remedy}"
)
_IN_THOUSANDS = coded("in_thousands", "{size}: it looks sent in thousands, 1000 times too small; {remedy}")
_AFTER_THOUSANDS = coded(
    "wrong_scale", "{size}: it is about 1000 times too large, or the one before was sent in thousands; {remedy}"
)
_TENFOLD = coded("wrong_scale", "{size}: it looks ten times too large, with a nought too many; {remedy}")
_A_TENTH = coded("wrong_scale", "{size}: it looks ten times too small, with a nought too few; {remedy}")

_TOO_LARGE = coded(
    "flow_too_large",
    "{size}: {flow} looks ten times too large, with a nought too many; reverse it, and post the right sum",
)
_FAR_TOO_LARGE = coded(
    "flow_too_large", "{size}: {flow} looks sent in hundredths, 100 times too large; reverse it, and post the right sum"
)
_TOO_SMALL = coded(
    "flow_too_small",
    "{size}: {flow} looks ten times too small, with a nought too few; reverse it, and post the right sum",
)
_FAR_TOO_SMALL = coded(
    "flow_too_small", "{size}: {flow} looks sent in thousands, 1000 times too small; reverse it, and post the right sum"
)
_TURNED = coded(
    "flow_the_other_way", "{size}: {flow} looks to have gone the other way; reverse it, and post what really moved"
)
_UNSEEN = coded(
    "flow_not_in_value",
    "{size}: {flow} does not show in it, so it may be doubled, dated too early, or have a nought too many; "
    "check it, and reverse it if it is wrong",
)


class _Slip(NamedTuple):
    """The true flow is `factor` times the posted one. A rarer slip must fit `rarity` times as closely."""

    factor: Decimal
    rarity: int
    template: Coded


_SLIPS = (
    _Slip(_TENTH, 1, _TOO_LARGE),
    _Slip(ZERO, 4, _UNSEEN),
    _Slip(1 / HUNDRED, 4, _FAR_TOO_LARGE),
    _Slip(Decimal(10), 4, _TOO_SMALL),
    _Slip(Decimal(1000), 4, _FAR_TOO_SMALL),
    _Slip(-ONE, 4, _TURNED),
)


def explains(mended: Step, step: Step) -> bool:
    """Whether a supposed mistake accounts for two thirds of a gap, and leaves no jump."""
    return abs(mended.gap) * 3 <= abs(step.gap) and mended.strain <= 1


def lasting(step: Step) -> Coded:
    """Of a jump that no later step has undone."""
    remedy, size = phrase("post the right valuation for that day"), _size(step)
    if not step.later.amount and step.gap < 0 and not step.flows[-1:]:
        template = coded(
            "zero_value",
            "{size}: it drops to zero, so the feed had no value that day, or a withdrawal of about {amount} is "
            "missing; post the right valuation, or the withdrawal",
        )
        return filled(template, size=size, amount=rounded(-step.gap))
    if found := _of_the_unit(step, remedy, passing=False) or _of_a_flow(step):
        return found
    if not step.later.amount:
        return coded(
            "zero_value", "{size}: it drops to zero; post the right valuation, or the missing withdrawal", size=size
        )
    if 0 < step.value * _FAR_BELOW < step.expected:
        template = coded(
            "another_unit",
            "{size}: it is about {times} times smaller, so it may be in another currency, the one before may be in "
            "hundredths, or a withdrawal of about {amount} is missing; post the right valuation, or the withdrawal",
        )
        return filled(template, size=size, times=rounded(step.expected / step.value, ONE), amount=rounded(-step.gap))
    if step.gap > 0:
        template = coded("deposit_missing", "{size}: a deposit of about {amount} may be missing; {remedy}")
    else:
        template = coded("withdrawal_missing", "{size}: a withdrawal of about {amount} may be missing; {remedy}")
    if len(step.series.fold.schedule.holdings.portfolios) > 1:
        remedy = phrase("post it, or the transfer between portfolios, or the right valuation")
    else:
        remedy = phrase("post it, or the right valuation")
    return filled(template, size=size, amount=rounded(abs(step.gap)), remedy=remedy)


def passing(step: Step, back: Step) -> Coded:
    """Of a jump that the step `back` undoes."""
    if back.first == step.last:
        remedy = phrase("post the right valuation for that day")
    else:
        remedy = phrase("post the right valuations from that day through {last}", last=back.earlier.date)
    if found := _of_the_unit(step, remedy, passing=True):
        return found
    sizes = {"size": _size(step), "back": back.later.date, "remedy": remedy}
    if not step.later.amount:
        return coded("zero_value", "{size}: it drops to zero, and is back on {back}; {remedy}", **sizes)
    if 0 < step.value * _FAR_BELOW < step.expected or 0 < step.expected * _FAR_BELOW < step.value:
        template = coded(
            "another_unit",
            "{size}: it is off by a factor of about {times}, and is back on {back}, so it may be in another currency, "
            "or another account's; {remedy}",
        )
        return filled(
            template, times=rounded(max(step.value / step.expected, step.expected / step.value), ONE), **sizes
        )
    if weekdays(step.day, back.day) <= 1:
        template = coded(
            "spike", "{size}: it is a one-day spike, gone by {back}, and may be another account's value; {remedy}"
        )
    else:
        template = coded("spike", "{size}: it is a spike, gone by {back}, and may be another account's value; {remedy}")
    return filled(template, **sizes)


def built_on(back: Step) -> Coded:
    template = coded(
        "starts_from_suspect",
        "{size}: the next fees start from the suspect valuation of {day}; post the right valuation for that day",
    )
    return filled(template, size=_size(back), day=back.earlier.date)


def misdated(step: Step, flow: Move, shows_in: Step | None) -> Coded:
    """`shows_in` is the later step that holds the flow; None where this one already does."""
    named = {"size": _size(step), "flow": flow_in_words(flow), "day": as_date(flow.day)}
    if shows_in is None:
        template = coded(
            "flow_dated_late",
            "{size}: it already holds {flow}, which is dated {day}, and so looks a day or more late; reverse that, "
            "and post it with the right date",
        )
        return filled(template, **named)
    template = coded(
        "flow_dated_early",
        "{size}: {flow} is dated {day} but shows only on {later}, and so looks a day or more early; reverse that, "
        "and post it with the right date",
    )
    return filled(template, later=shows_in.later.date, **named)


def frozen(series: Series, first: int, count: int, across: Step | None) -> Coded:
    """`count` is 0 where the run is too short to matter by itself."""
    since = series.valuations[first]
    named = {
        "what": _what(series),
        "value": rounded(since.amount - since.debt),
        "currency": since.currency,
        "since": since.date,
    }
    if across is None or count:
        template = coded(
            "value_frozen",
            "{what} used to move, but stays at {value} {currency} from {since} for ten valuations or more: the feed "
            "may be stuck, and repeat an old figure; post the right valuations",
        )
        return filled(template, **named)
    template = coded(
        "frozen_across_flow",
        "{what} stays at {value} {currency}, as on {since}, across {flow}: the valuation may be stale, or the flow "
        "dated a day or more early or late; post the right valuation, or the flow with the right date",
    )
    _, largest = max(zip(across.sums, across.flows, strict=True), key=lambda each: abs(each[0]))
    return filled(template, flow=flow_in_words(largest), **named)


def flow_in_words(flow: Move) -> Phrase:
    return phrase(
        "{kind} {id} of {amount} {currency}",
        kind=name_of(f"event:{flow.event.type}"),
        id=excerpt(flow.event.id),
        amount=rounded(flow.amount),
        currency=flow.currency,
    )


def moves_in(detail: str, day: date) -> list[tuple[date, Decimal]]:
    """The moves that the `detail` of a jump on that day tells of, as shares, unless it blames a flow or a unit."""
    if not isinstance(detail, Phrase) or detail.code not in ("deposit_missing", "withdrawal_missing", "spike"):
        return []
    said: Any = detail.parameters
    value, expected = said["size"].parameters["value"], said["size"].parameters["expected"]
    if value <= 0 or expected <= 0:
        return []
    return [(day, value / expected - 1), *([(said["back"], expected / value - 1)] if "back" in said else [])]


def _what(series: Series) -> Phrase:
    if series.name == MAIN and len(series.fold.schedule.holdings.portfolios) == 1:
        return phrase("the value")
    return phrase("the value of {portfolio}", portfolio=series.name)


def _size(step: Step) -> Phrase:
    value, expected = rounded(step.value), rounded(step.expected)
    named = {"what": _what(step.series), "value": value, "currency": step.currency, "expected": expected}
    if expected <= 0:
        return phrase("{what} is {value} {currency}, where {expected} was expected", **named)
    if step.gap > 0:
        template = phrase("{what} is {value} {currency}, {percent}% above the {expected} expected")
    else:
        template = phrase("{what} is {value} {currency}, {percent}% below the {expected} expected")
    return filled(template, percent=rounded(abs(step.gap) / expected * HUNDRED, _TENTH), **named)


def _of_the_unit(step: Step, remedy: Phrase, passing: bool) -> Coded | None:
    """The unit or the currency that brings the value closest to what was expected, if that is close."""
    if step.value <= 0 or step.expected <= 0:
        return None
    ratio = step.value / step.expected
    size = abs(log(ratio))
    factor, template, currency = min(_units(step, passing), key=lambda each: abs(log(ratio / each[0])))
    if abs(log(ratio / factor)) > min(max(2 * step.limit, size / 15), size / 4):
        return None
    named = {"currency": currency} if currency else {}
    return filled(template, size=_size(step), remedy=remedy, **named)


def _units(step: Step, passing: bool) -> Iterator[tuple[Decimal, Coded, str | None]]:
    """A factor of ten that lasts is as likely a flow's, so only one that passes is named."""
    series = step.series
    in_roubles = step.currency == series.fold.schedule.reference.currency == ROUBLE
    yield HUNDRED, _IN_KOPECKS if in_roubles else _IN_HUNDREDTHS, None
    yield Decimal("0.001"), _IN_THOUSANDS, None
    yield Decimal(1000), _AFTER_THOUSANDS, None
    if passing:
        yield Decimal(10), _TENFOLD, None
        yield _TENTH, _A_TENTH, None
    template = coded("another_currency", "{size}: the figure looks to be in another currency, {currency}; {remedy}")
    for currency in series.currencies:
        with suppress(MissingData):
            factor = series.convert(ONE, step.currency, currency, step.day)
            if not 1 / 2 < factor < 2:  # Or any jump would fit.
                yield factor, template, currency


def _of_a_flow(step: Step) -> Coded | None:
    """The one flow whose sum, if mended, explains the step best."""
    fits = []
    for number, (flow, sum_) in enumerate(zip(step.flows, step.sums, strict=True)):
        twin = _twin(step.series, flow) if abs(step.gap + sum_) * 3 <= abs(step.gap) else None
        for slip in [_Slip(ZERO, 1, _UNSEEN)] if twin else _SLIPS:
            left = abs(step.gap - sum_ * (slip.factor - 1))
            if left * 3 * (slip.rarity if slip.factor else 1) <= abs(step.gap):
                fits.append((left * slip.rarity, -number, slip, twin))
    for _, number, slip, twin in sorted(fits, key=lambda each: each[:2]):
        flows = list(step.flows)
        flow, flows[-number] = flows[-number], _scaled(flows[-number], slip.factor)
        if (mended := step.with_flows(flows)) and explains(mended, step):
            if twin is None:
                return filled(slip.template, size=_size(step), flow=flow_in_words(flow))
            template = coded(
                "flow_doubled",
                "{size}: {flow} looks doubled, for {twin} is the same and only one shows; reverse either",
            )
            return filled(template, size=_size(step), flow=flow_in_words(flow), twin=excerpt(twin.event.id))
    return None


def _twin(series: Series, flow: Move) -> Move | None:
    near = series.flows_in(flow.day - MISDATED_BY - 1, flow.day)
    gist = flow.sign, flow.amount, flow.currency
    return next((each for each in near if each != flow and (each.sign, each.amount, each.currency) == gist), None)


def _scaled(flow: Move, factor: Decimal) -> Move:
    return flow._replace(amount=flow.amount * abs(factor), sign=-flow.sign if factor < 0 else flow.sign)
