"""A history that is cut at an allowed date, with what `state` gave in its place, has the same later fees.

A takeover holds one mark and one sum invested, so by its own rule it loses, and these histories leave out:

- when each loss lapses, if they do so on different dates: `loss_periods` above 1, or other success terms before it;
- the days before it of a `standard` management period that it falls in: here it ends both fees' periods;
- the ages of the deposits: `age_of = "deposit"`;
- the rates of the deposits' own dates, for the `invested` base in a later currency, and the sum itself where the
  account is then on another method, whose `state` does not give it;
- the mark of a `high_water_mark` product that has ended and is yet to settle: no method changes just before it.
"""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings

from ledger.days import as_date, months_later
from tests.properties.histories import (
    TARIFFS,
    a_day,
    book_of,
    money,
    prices,
    seeds,
    setting,
    some,
    something,
    standard_terms,
)
from tests.story import charge, dues, event, tariff, valued

OPENS, EARLIEST, LATEST, END = date(2022, 7, 25), date(2023, 3, 1), date(2023, 12, 31), date(2024, 12, 31)
MONTHS = {"hurdle": 12, "tiered": 12, "quarterly": 3, "mark": 1}
EVERY = {"month": 1, "quarter": 3}
FIGURES = ("hwm", "inv", "pnl")
SETTINGS = {"account_opening", "tariff_change", "strategy_switch", "currency_change", "portfolio_link", "portfolio_unlink", "termination_notice"}  # fmt: skip


def ends(opened, months, anchor=None):
    origin = (opened if anchor else date(2022, 1, 1)).toordinal()
    days = (as_date(months_later(origin, count) - 1) for count in range(0, 25, months))
    return {day for day in days if EARLIEST <= day <= LATEST}


def terms_and_a_date(random, name, opened):
    while True:
        terms = standard_terms(random)
        # Few terms read the takeover's figures in a way of their own, so those come more often.
        terms |= some(random, 0.3, management=[{"rate": 1, "base": "invested", "every": "month"}])
        if "success" in terms:
            terms["success"] |= some(random, 0.4, on_withdrawal=["scale"])
        allowed = ends(opened, MONTHS[name]) if name in MONTHS else {a_day(random, EARLIEST, LATEST)}
        blocks = [(terms[fee], usual) for fee, usual in (("management", 3), ("success", 12)) if fee in terms]
        if name == "standard" and blocks:
            allowed = set.intersection(
                *(ends(opened, EVERY.get(block.get("every"), usual), block.get("anchor")) for block, usual in blocks)
            )
        if allowed:
            return terms, random.choice(sorted(allowed))


def that_a_takeover_can_hold(terms, keeps_invested):
    changes = {"exit": {"age_of": "account"}}
    if terms.get("success", {}).get("loss_periods", 0) > 1:
        changes["success"] = {"loss_periods": 1}
    if terms.get("management", {}).get("base") == "invested" and not keeps_invested:
        changes["management"] = {"base": "daily"}
    return terms | {fee: terms[fee] | change for fee, change in changes.items() if fee in terms}


def a_history(random, name):
    """With the takeover's date, and that of the last valuations before it that are handed over."""
    opened = a_day(random, OPENS, OPENS + timedelta(7))
    terms, cut = terms_and_a_date(random, name, opened)
    since, moved = cut - timedelta(random.randint(5 if name == "mark" else 0, 9)), cut - timedelta(random.randint(20, 200))  # fmt: skip
    days = [opened + timedelta(day) for day in range(1, (END - opened).days + 1)]
    near = [cut + timedelta(day) for day in range(-9, 3)]
    changes = [setting(random, "A", day) for day in {*random.sample(days, 4), *random.sample(near, 1)} - {moved}]
    changes = [each for each in changes if each["type"] != "tariff_change" or not moved < each["date"] <= cut]
    changes = [
        each | {"tariff": "standard"} if each.get("tariff") in ("trust", "mandate") else each for each in changes
    ]
    changes.sort(key=lambda each: each["date"])
    converts = any(each["type"] == "currency_change" and each["date"] > cut - timedelta(45) for each in changes)
    changed = [("2020-01-01", terms), (a_day(random, cut + timedelta(1), END), standard_terms(random))]
    events = [
        *(tariff(name=each, **TARIFFS[each]) for each in MONTHS),
        *(tariff(name="standard", date=day, **that_a_takeover_can_hold(own, name == "standard" and not converts)) for day, own in changed),
        *prices(random, OPENS, END),
        event("account_opening", opened, tariff=name, currency=random.choice(["RUB", "RUB", "USD"])),
        event("tariff_change", moved, tariff=name),
        *changes,
        event("deposit", opened, amount=1_000_000),
        event("deposit", opened, amount=100_000, portfolio="global"),
        valued(since, money(random, 200_000), portfolio="global"),
        *[event("withdrawal", cut + timedelta(1), amount=money(random))] * (random.random() < 0.6),
    ]  # fmt: skip
    for each in (something(random, "A", day) for day in random.sample(days, 10) + random.sample(near, 4)):
        # With no `period_end`, a record would look for a settlement that only one of the two accounts has.
        events.append(each | ({"period_end": max(opened, each["date"] - timedelta(random.randint(0, 20)))} if "fee" in each else {}))  # fmt: skip
    # Growth from the takeover on, so that the mark is passed and shows in a fee.
    for day in sorted({since, *random.sample(days, 30)}):
        events.append(valued(day, 700_000 + money(random) + 9_000 * max(0, (day - cut).days), debt=money(random, 900)))
    return events, cut, since


def taken_over(book, events, cut, since):
    """The same account as B: its settings, its records, every event from the valuations on, and the takeover."""
    (state,) = book.state("A", on=cut)
    kept = [
        each
        for each in events
        if each["account"] and (each["type"] in SETTINGS or "fee" in each or each["date"] >= since)
    ]
    assumed = (row for row in book.fees("A", from_=since, through=cut) if row.charged is None)
    return [
        *(each | {"account": "B", "id": f"B{each['id']}"} for each in kept),
        *(charge(row.fee, row.date, row.due, "B", period_end=row.date) for row in assumed),
        event("takeover", cut, "B", **{figure: getattr(state, figure) for figure in FIGURES}),
    ]


@pytest.mark.parametrize("names", [["hurdle", "tiered", "quarterly"], ["mark"], ["standard"]], ids=" ".join)
@settings(max_examples=20)
@given(seeds)
def test_a_takeover_gives_the_later_fees_of_the_whole_history(names, random):
    events, cut, since = a_history(random, random.choice(names))
    with book_of(events) as book:
        book.post(taken_over(book, events, cut, since))
        whole, later = dues(book.fees("A", from_=cut + timedelta(1), through=END)), dues(book.fees("B", through=END))
    # A rounded figure may move a fee by a hundredth of the account's currency, and that one the next.
    in_dollars = any(each.get("currency") == "USD" for each in events if each["type"] in SETTINGS)
    slack = Decimal("0.03") * (100 if in_dollars else 1)
    assert later.keys() == whole.keys() and None not in later.values()
    assert {key: (due, later[key]) for key, due in whole.items() if abs(due - later[key]) > slack} == {}
