"""What a takeover must give, for the book to answer for an account from the next day."""

from ledger.days import Day, as_date
from ledger.events import Takeover
from ledger.phrases import Coded, coded, filled


def unless_on_the_last_day(takeover: Takeover, opened: Day, first: Day, last: Day) -> Coded | None:
    """`first..last` is the period that the takeover's date lies in."""
    if takeover.date.toordinal() == last:
        return None
    if first <= opened:
        template = coded(
            "takeover_within_a_period",
            "the takeover of {day} falls within the account's first period: reverse it, and post one dated {after}, "
            "or the account's whole history",
        )
        return filled(template, day=takeover.date, after=as_date(last))
    template = coded(
        "takeover_within_a_period",
        "the takeover of {day} falls within a period: reverse it, and post one dated {before} or {after}",
    )
    return filled(template, day=takeover.date, before=as_date(first - 1), after=as_date(last))


def lacking_figures(takeover: Takeover, *names: str) -> Coded | None:
    if not (lacking := [name for name in names if getattr(takeover, name) is None]):
        return None
    template = coded(
        "takeover_lacks_figures", "the takeover of {day} gives no {names}: reverse it, and post one with every figure"
    )
    return filled(template, day=takeover.date, names=", ".join(lacking))


def lacking_value(day: Day) -> Coded:
    template = coded(
        "takeover_lacks_value",
        "the account was taken over, and has no valuation on or before {day}: post one, and every event since",
    )
    return filled(template, day=as_date(day))
