"""Each mistake in a `standard` fee is named for the charge that it gives, and not for a kopeck more."""

from decimal import Decimal
from fractions import Fraction as F

import pytest

from tests.story import charge, event, funded, kopecks, rate, tariff, valued

END = "2023-12-31"
BANDS = [{"up_to": 400_000, "rate": 2}, {"rate": 1}]


def managed(since="2023-01-01", **block):
    """1,000,000; 365,000 more for the last 100 days; and 1,730,000 on the last."""
    terms = tariff("standard", management={"every": "year"} | (block if "bands" in block else {"rate": 1} | block))
    return "management", [terms, *funded(since), event("deposit", "2023-09-23", amount=365_000), valued(END, 1_730_000)]


def shared(before=1_000_000, taken=0, terms=(), **block):
    """1,000,000 is worth so much `before`, at the end of 2022, and 1,300,000 a year later."""
    events = [tariff("standard", success={"rate": 20} | block, **dict(terms)), *funded("2022-01-01")]
    return "success", [*events, valued("2022-12-31", before), charge("success", "2022-12-31", taken), valued(END, 1_300_000)]  # fmt: skip


def moved(fee, block, *events, **terms):
    return fee, [tariff("standard", **{fee: block}, **terms), *funded(END), *events]


def also(case, *events):
    return case[0], [*case[1], *events]


FIXED = {"management": {"fixed": 10_000, "every": "year"}}
UNBILLED_BEFORE = charge("management", "2022-12-31", 0)
LEAVES = {"steps": [{"months": 12, "rate": 2}]}, event("withdrawal", END, amount=50_000)
DOLLARS = [tariff("standard", entry={"rate": 1}), rate("2023-12-30", 80), rate(END, 90), *funded(END, 5_000, currency="USD")]  # fmt: skip

MISTAKES = [
    ("wrong_term", "`base` = start", managed(), 10_000),
    ("wrong_term", "`base` = mean", managed(), 13_650),
    ("wrong_term", "`base` = invested", managed(), 11_000),
    ("wrong_term", "`base` = daily", managed(base="start"), 11_010),
    ("wrong_term", "`base` = end", managed(base="start"), 17_300),
    ("wrong_term", "`prorate_flows` = true", managed(base="end"), 17_300 - 2_650),
    ("wrong_term", "`prorate_flows` = false", managed(base="end", prorate_flows=True), 17_300),
    ("wrong_term", "`cliff` = true", managed(base="start", bands=BANDS), 10_000),
    ("wrong_term", "`cliff` = false", managed(base="start", bands=BANDS, cliff=True), 8_000 + 6_000),
    ("wrong_term", "no `minimum`", managed(minimum=50_000), 11_010),
    ("wrong_term", "`cliff` = true", moved("entry", {"bands": BANDS}), 10_000),
    ("wrong_term", "no `minimum`", moved("entry", {"rate": 1, "minimum": 50_000}), 10_000),
    ("wrong_term", "no `vat`", moved("entry", {"rate": 1}, vat=20), 10_000),
    ("wrong_term", "no `vat`", moved("exit", *LEAVES, vat=20), 1_000),
    ("wrong_term", "no `vat`", shared(terms={"vat": 20}), 60_000),
    ("wrong_term", "no `cap`", shared(cap=1), 60_000),
    ("wrong_term", "`gross` = false", also(shared(terms=FIXED, gross=True), UNBILLED_BEFORE), 290_000 // 5),
    ("wrong_term", "`gross` = true", also(shared(), charge("entry", "2023-06-01", 5_000)), 305_000 // 5),
    ("wrong_term", "no `catch_up`", shared(hurdle=10, catch_up=100), 200_000 // 5),
    ("wrong_term", "`mark` = before_fee", shared(1_100_000, 20_000), 200_000 // 5),
    ("wrong_term", "`mark` = after_fee", shared(900_000, 20_000, mark="before_fee"), 300_000 // 5),
    ("wrong_term", "`hurdle_on` = mark", shared(900_000, hurdle=10), (300_000 - 100_000) // 5),
    ("wrong_term", "`hurdle_on` = capital", shared(900_000, hurdle=10, hurdle_on="mark"), (300_000 - 90_000) // 5),
    ("wrong_term", "`carry_hurdle` = true", shared(900_000, hurdle=10), (300_000 - 100_000 - 90_000) // 5),
    ("wrong_term", "`carry_hurdle` = false", shared(950_000, hurdle=10, carry_hurdle=True), (300_000 - 95_000) // 5),
    ("day_count", "360", managed(), 11_010 * F(365, 360)),
    ("day_count", "365", managed(day_count=360), 11_010),
    ("day_count", "366", shared(hurdle=10), (300_000 - 100_000 * F(365, 366)) / 5),
    ("closing_value", "`base` = end", managed(), 17_300),
    ("not_prorated", "", managed("2023-07-01", base="start"), 10_000),
    ("hurdle_ignored", "`catch_up` = soft", shared(hurdle=10), 60_000),
    ("high_water_mark_ignored", "", shared(900_000), 400_000 // 5),
    ("fees_not_deducted", "", also(shared(terms=FIXED), UNBILLED_BEFORE), 60_000),
    ("flow_ignored", "without", also(shared(), event("deposit", "2023-07-01", amount=50_000)), 60_000),
    ("wrong_tariff", "U", also(shared(), tariff("standard", "U", success={"rate": 15})), 45_000),
    ("wrong_tariff", "U", also(managed(), tariff("standard", "U", management={"rate": 3, "every": "year", "base": "start"})), 30_000),
    ("fx_date", "previous", ("entry", DOLLARS), 50 * 80),
]  # fmt: skip


@pytest.mark.parametrize(("cause", "words", "case", "amount"), MISTAKES, ids=[f"{m[0]} {m[1]}" for m in MISTAKES])
@pytest.mark.parametrize("miss", ["0", "0.01"])
def test_a_cause_is_proved_to_the_kopeck(book, cause, words, case, amount, miss):
    fee, events = case
    book.post([*events, charge(fee, END, kopecks(amount) + Decimal(miss))])
    (found,) = [row for row in book.verify(through=END) if (row.fee, str(row.date)) == (fee, END)]
    assert found.cause == (cause if miss == "0" else None)
    assert words in found.detail or miss != "0"


def test_a_term_misread_for_years_is_named_for_each_of_them(book):
    book.post([tariff("standard", success={"rate": 20, "hurdle": 10, "carry_hurdle": True}), *funded("2021-01-01")])
    for year, value, charged in [(2021, 1_000_000, 0), (2022, 1_150_000, 10_000), (2023, 1_300_000, (160_000 - 114_000) // 5)]:  # fmt: skip
        book.post([valued(f"{year}-12-31", value), charge("success", f"{year}-12-31", charged)])
    assert ["`carry_hurdle` = false" in row.detail for row in book.verify(through=END)] == [True, True]
