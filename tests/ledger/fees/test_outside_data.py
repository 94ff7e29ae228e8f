"""Checks against published figures. They skip where the folder of outside data is absent."""

import csv
from datetime import date
from decimal import Decimal, localcontext
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from ledger.reference.calendar import WorkingDays
from ledger.reference.official_calendar import official_calendars
from tests.story import event, valued


@pytest.mark.parametrize("fund", ["fund_equity_RU000A0EQ3R3", "fund_bond_RU000A0EQ3Q5"])
def test_a_funds_time_weighted_return_is_the_change_in_its_unit_price(book, shared, fund):
    with (shared / "data" / "market" / f"{fund}.csv").open() as file:
        days = [(day, Decimal(price), Decimal(nav)) for day, price, nav in csv.reader(file)]
    start, first_price, first_nav = days[0]
    events = [event("account_opening", start), event("deposit", start, amount=first_nav)]
    events += [valued(day, nav) for day, _, nav in days]
    with localcontext(prec=40):
        for (_, price_before, nav_before), (day, price, nav) in pairwise(days):
            if flow := nav - nav_before * price / price_before:
                events.append(event("deposit" if flow > 0 else "withdrawal", day, amount=abs(flow)))
        change = (days[-1][1] / first_price - 1) * 100
    book.post(events)
    (row,) = book.returns()
    assert row.twr_net == change.quantize(Decimal("0.000001"))


@pytest.mark.parametrize("year", [*range(2013, 2020), *range(2022, 2027)])
def test_a_new_books_calendar_is_the_official_one(shared, year):
    calendar = WorkingDays(official_calendars())
    listed = {
        day.get("d"): day.get("t") for day in ElementTree.parse(shared / f"data/calendar/ru-{year}.xml").iter("day")
    }
    for number in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()):
        day = date.fromordinal(number)
        kind = listed.get(f"{day:%m.%d}")
        assert calendar.works(number) == (day.weekday() < 5 if kind is None else kind != "1"), day
