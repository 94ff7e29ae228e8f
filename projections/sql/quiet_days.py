"""A day's close without a replay.

On most days an account gets one more valuation, close to the last, and no fee settles. That changes only its row of
`projected_accounts`. So a replay leaves an `Outlook`, from which such days are worked out; any other news, and any
doubt, replays the account. An outlook can be thrown away, and no fee is ever made from it.
"""

from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from typing import Any

import msgspec

from ledger.account import Account
from ledger.account.phase import Course
from ledger.account.schedule import Schedule
from ledger.account.values import CARRY_LIMIT
from ledger.days import FOREVER, Day, as_date
from ledger.events import MAIN
from ledger.events.light import LightValuation
from ledger.money import ZERO, exactly, rounded
from ledger.reference import Reference
from replay.controls.screen import Rest, at_rest


class Outlook(msgspec.Struct, array_like=True):
    """As of a day. `eve` is the latest working day valued since the replay, with the value that a mark follows."""

    as_of: Day
    currency: str
    course: Course
    portfolios: dict[str, Rest]
    eve: tuple[Day, Decimal] | None = None
    #: The same for the working day before that.
    earlier: tuple[Day, Decimal] | None = None


_DECODER = msgspec.json.Decoder(Outlook)


def outlook_of(account: Account, as_of: Day) -> str | None:
    """As it is stored. None where the next valuation may do more than move the account's running figures."""
    if as_of != account.schedule.last_event or not (course := account.course_after(as_date(as_of))):
        return None
    portfolios, currency = at_rest(account.fold), account.fold.timeline.on(as_of + 1).currency
    same = account.fold.timeline.on(as_of) is account.fold.timeline.on(as_of + 1)
    return stored(Outlook(as_of, currency, course, portfolios)) if portfolios and same else None


def stored(outlook: Outlook) -> str:
    return msgspec.json.encode(outlook).decode()


def read(text: str) -> Outlook | None:
    try:
        return _DECODER.decode(text)
    except (msgspec.DecodeError, TypeError):
        return None


@exactly
def advance(outlook: Outlook, valuations: Sequence[LightValuation], reference: Reference) -> dict[str, Any] | None:
    """Move the outlook on by these, and give the columns of the account's row that change; None if it must replay."""
    course, value = outlook.course, ZERO
    for date, group in groupby(sorted(valuations, key=_DATE), _DATE):
        day, own = date.toordinal(), list(group)
        if not max(outlook.as_of + 1, course.since) <= day <= course.until:
            return None
        if (values := _values(outlook, own, day, reference)) is None:
            return None
        outlook.as_of, value = day, sum(values.values(), ZERO)
        if course.drift and reference.calendar.works(day):
            followed = sum((values.get(name, ZERO) for name in course.drift.portfolios), ZERO)
            outlook.earlier, outlook.eve = outlook.eve, (day, followed)
    state = course.state
    if course.drift and (working := reference.calendar.before(outlook.as_of + 1)) > course.since:
        eve = reference.calendar.before(working)
        if (known := dict(filter(None, (outlook.earlier, outlook.eve)))).get(eve) is None:
            return None
        state = course.drift.on(state, eve, known[eve])
    figures = {
        name: None if figure is None else rounded(figure) for name, figure in zip(_FIGURES, state[1:], strict=True)
    }
    start = None if state.period_start is None else as_date(state.period_start)
    sure = {"status": "final", "reason": None, "reason_code": None, "reason_phrase": None}
    return {"as_of": as_date(outlook.as_of), "value": rounded(value), "period_start": start, **figures, **sure}


_DATE = attrgetter("date")
_FIGURES = ("retained_success_fee", "hwm", "inv", "pnl")


def _values(outlook: Outlook, own: list[LightValuation], day: Day, reference: Reference) -> dict[str, Decimal] | None:
    """Of each portfolio, if the day values all that hold anything, once, and none of them looks wrong."""
    values = {}
    for valuation in own:
        name, value = valuation.portfolio, valuation.amount - valuation.debt
        rest = outlook.portfolios.get(name)
        if name in values or not rest or not (rest := rest.followed_by(value, valuation.currency)):
            return None
        if valuation.currency != outlook.currency:
            source, target = (_rate(reference, currency, day) for currency in (valuation.currency, outlook.currency))
            if source is None or target is None:
                return None
            value = value * source / target
        outlook.portfolios[name], values[name] = rest, value
    unvalued = (
        name for name, rest in outlook.portfolios.items() if name not in values and (rest.value or name == MAIN)
    )
    return None if next(unvalued, None) else values


def _rate(reference: Reference, currency: str, day: Day) -> Decimal | None:
    """None where it is missing or old."""
    if currency == reference.currency:
        return Decimal(1)
    event = series.on(day) if (series := reference.rates.get(currency)) else None
    return event.rate if event and day - event.date.toordinal() <= CARRY_LIMIT else None


@exactly
def foretells_truly(text: str, account: Account) -> bool:
    """For an audit: the account, as replayed, must be where the outlook says, and go on as it says."""
    outlook, schedule = read(text), account.schedule
    if outlook is None or outlook.as_of != schedule.last_event or outlook.portfolios != at_rest(account.fold):
        return False
    course, calendar = outlook.course, schedule.reference.calendar
    if (
        any(outlook.as_of < day <= course.until for _, day in schedule.settlements)
        or not 0 < course.since <= course.until < FOREVER
    ):
        return False
    soon = calendar.after(max(outlook.as_of, course.since - 1))
    for days in (
        [outlook.as_of + 1],
        [soon],
        [soon, calendar.after(soon)],
        [calendar.before(course.until), course.until],
    ):
        later = [
            msgspec.structs.replace(
                last, date=as_date(day), amount=last.amount * (1 + Decimal(day - days[0] + 1) / 9_999)
            )
            for day in days
            for last in (portfolio.valuations[-1] for portfolio in schedule.holdings.portfolios)
        ]
        if foretold := advance(_DECODER.decode(text), later, schedule.reference):
            real = Account(Schedule(schedule.history.followed_by(later), schedule.reference, 0)).state_on(
                as_date(days[-1])
            )
            if real.currency != outlook.currency or any(
                getattr(real, name, said) != said for name, said in foretold.items()
            ):
                return False
    return True
