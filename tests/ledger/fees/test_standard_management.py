from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, row_of, tariff, valued

END = "2023-03-31"
BANDS = [{"up_to": 400_000, "rate": 2}, {"up_to": 1_000_000, "rate": 1}, {"rate": "0.5"}]


def managed(date="2020-01-01", name="T", **block):
    return tariff("standard", name, date, management=block)


def periods(book, through, fee="management"):
    return [(str(row.period_start), str(row.date)) for row in book.fees(through=through) if row.fee == fee]


@pytest.mark.parametrize(
    ("block", "held", "yearly"),
    [
        ({"rate": "1.5"}, 1_000_000, 15_000),
        ({"rate": 0}, 1_000_000, 0),
        ({"bands": BANDS}, 300_000, 6_000),
        ({"bands": BANDS}, 1_200_000, 8_000 + 6_000 + 1_000),
        ({"bands": BANDS, "cliff": True}, 400_000, 8_000),
        ({"bands": BANDS, "cliff": True}, 400_100, 4_001),
        ({"bands": BANDS, "cliff": True}, 1_200_000, 6_000),
        ({"rate": 1, "fixed": 240}, 100_000, 1_000 + 240),
        ({"rate": 1, "fixed": 240, "minimum": 1_200}, 100_000, 1_000 + 240),
        ({"rate": 1, "fixed": 240, "minimum": 1_300}, 100_000, 1_300),
        ({"fixed": 240}, 100_000, 240),
    ],
)
def test_the_scale(book, block, held, yearly):
    book.post([managed(**block), *funded("2023-01-01", held)])
    assert dues(book.fees(through=END)) == {("management", END): kopecks(yearly * F(90, 365))}


# 1,000,000 from the year before; 9,000 of tax on the first day; 90,000 for the last 30 days; 1,500,000 on the last.
START, LAST = 1_000_000 - 9_000, 1_500_000


@pytest.mark.parametrize(
    ("block", "base"),
    [
        ({}, F(START * 60 + (START + 90_000) * 29 + LAST, 90)),
        ({"base": "start"}, START),
        ({"base": "end"}, LAST),
        ({"base": "mean"}, F(START + LAST, 2)),
        ({"base": "start", "prorate_flows": True}, START + 90_000 * F(30, 90)),
        ({"base": "end", "prorate_flows": True}, LAST - 90_000 * F(60, 90)),
        ({"base": "mean", "prorate_flows": True}, F(START + 30_000 + LAST - 60_000, 2)),
        ({"base": "invested"}, 800_000 + 90_000 * F(30, 90)),
    ],
)
def test_the_base(book, block, base):
    book.post([
        managed(rate=4, day_count="period", **block),
        *funded("2022-12-01", 800_000),
        valued("2022-12-31", 1_003_000),
        charge("management", "2022-12-31", 3_000),
        event("tax_payment", "2023-01-01", amount=9_000),
        event("deposit", "2023-03-02", amount=90_000),
        valued(END, LAST),
    ])  # fmt: skip
    assert row_of(book.fees(), "management", END).due == kopecks(F(base) / 100)


@pytest.mark.parametrize(("base", "mean"), [("daily", F(900_000 * 89, 90)), ("end", 0), ("mean", 0)])
def test_a_value_below_0_counts_as_0_and_such_a_base_pays_no_minimum(book, base, mean):
    terms = managed(rate=4, minimum=100, day_count="period", base=base)
    book.post([terms, *funded("2023-01-01", 900_000), valued(END, 0, debt=1_000_000)])
    assert dues(book.fees()) == {("management", END): kopecks(F(mean) / 100)}


def test_the_sum_invested_keeps_each_flows_rate_and_counts_as_0_once_all_is_taken_back(book):
    book.post([
        managed(rate=4, day_count="period", base="invested"),
        rate("2023-01-01", 50),
        rate("2023-03-02", 100),
        *funded("2023-01-01", 6_000, currency="USD"),
        event("deposit", "2023-01-01", amount=150_000),
        event("withdrawal", "2023-03-02", amount=1_000_000),
    ])  # fmt: skip
    assert dues(book.fees(through=END)) == {("management", END): 9_000 * 60 // 90 // 100 * 100}
    assert [row.inv for row in book.state(on=END)] == [9_000 - 10_000]


@pytest.mark.parametrize(("rated", "status"), [("2022-12-18", "final"), ("2022-12-17", "provisional")])
def test_an_old_rate_of_an_early_deposit_bears_on_every_fee_on_the_sum_invested(book, rated, status):
    opening = [event("account_opening", "2023-01-01", tariff="T"), rate(rated, 50)]
    book.post([managed(rate=1, base="invested"), *opening, event("deposit", "2023-01-01", amount=9, currency="USD")])
    assert [row.status for row in book.fees(through="2023-09-30")] == [status] * 3


@pytest.mark.parametrize(
    ("count", "part"),
    [("actual", F(31, 365) + F(60, 366)), (365, F(91, 365)), ("360", F(91, 360)), ("period", F(1, 4))],
)
def test_the_day_count_across_a_new_year(book, count, part):
    book.post([managed(rate=1, anchor="opening", day_count=count), *funded("2023-12-01")])
    assert dues(book.fees(through="2024-02-29")) == {("management", "2024-02-29"): kopecks(10_000 * part)}


def test_a_part_of_a_period_is_its_share_of_that_periods_days(book):
    book.post([managed(rate=12, every="month", day_count="period"), *funded("2023-02-22")])
    assert dues(book.fees(through="2023-02-28")) == {("management", "2023-02-28"): 10_000 * 7 // 28}


@pytest.mark.parametrize(
    ("opened", "every", "anchor", "ends"),
    [
        ("2023-11-15", "month", "calendar", ["2023-11-30", "2023-12-31"]),
        ("2023-11-15", "quarter", "calendar", ["2023-12-31", "2024-03-31"]),
        ("2023-11-15", "year", "calendar", ["2023-12-31", "2024-12-31"]),
        ("2023-01-31", "month", "opening", ["2023-02-27", "2023-03-30", "2023-04-29", "2023-05-30"]),
        ("2023-11-30", "quarter", "opening", ["2024-02-28", "2024-05-29"]),
        ("2020-02-29", "year", "opening", ["2021-02-27", "2022-02-27", "2023-02-27", "2024-02-28"]),
    ],
)
def test_regular_periods(book, opened, every, anchor, ends):
    book.post([managed(rate=1, every=every, anchor=anchor), *funded(opened)])
    assert [end for _, end in periods(book, ends[-1])] == ends


def test_periods_count_from_the_opening_but_start_with_the_first_deposit(book):
    opening = event("account_opening", "2023-01-10", tariff="T")
    book.post([managed(rate=1, anchor="opening"), opening, event("deposit", "2023-05-01", amount=1)])
    assert periods(book, "2023-07-31") == [("2023-05-01", "2023-07-09")]


ON = "2023-02-01"
WHOLE, CUT = [("2023-01-01", END)], [("2023-01-01", "2023-01-31"), (ON, END)]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([managed(ON, rate=2)], CUT),
        ([managed(ON, rate="1.0", base="daily")], WHOLE),
        ([tariff("standard", date=ON, management={"rate": 1}, success={"rate": 5}, vat=20)], WHOLE),
        ([managed(name="U", rate=1), event("tariff_change", ON, tariff="U")], WHOLE),
        ([event("tariff_change", ON, tariff="T", settle=True)], CUT),
        ([event("strategy_switch", ON, strategy="other"), event("withdrawal", ON, amount=999_999, on_notice=True)], WHOLE),
        ([event("currency_change", "2023-01-20", currency="USD"), rate("2023-01-01", 70)], CUT),
        ([tariff("standard", date=ON, success={"rate": 5})], CUT[:1]),
        ([tariff("hurdle", date=ON)], CUT[:1]),
        ([event("account_closing", ON)], CUT[:1]),
    ],
)  # fmt: skip
def test_what_ends_a_period(book, events, expected):
    book.post([managed(rate=1), *funded("2023-01-01"), *events])
    assert periods(book, END) == expected


def test_no_day_is_billed_under_this_method_and_the_high_water_mark(book):
    # The product's last success date is Wednesday 1 February, the first working day after its end.
    book.post([tariff("high_water_mark", success_fee=20), managed(ON, rate=1), *funded("2023-01-01")])
    assert periods(book, END) == [("2023-02-02", END)]


@pytest.mark.parametrize(
    ("block", "status"),
    [({"rate": 1}, "provisional"), ({"rate": 0}, "final"), ({"rate": 1, "base": "start"}, "final"), ({"rate": 1, "base": "invested"}, "final")],
)  # fmt: skip
def test_an_old_value_matters_only_where_it_is_used(book, block, status):
    book.post([managed(**block), *funded("2023-01-01")])
    assert [row.status for row in book.fees(through=END)] == [status]


def test_vat_is_that_of_the_fees_date_on_the_fee_as_rounded_and_converted(book):
    block = {"rate": 1, "base": "invested"}
    book.post([
        tariff("standard", management=block, vat=20),
        tariff("standard", date=END, management=block, vat=22),
        rate(END, "77.0863"),
        *funded("2023-01-01", 10_000, currency="USD"),
    ])  # fmt: skip
    fee = kopecks(F(kopecks(100 * F(90, 365))) * F("77.0863"))
    (row,) = book.fees(through=END)
    assert (row.due - row.vat, row.vat) == (fee, kopecks(F(fee) * F(22, 100)))


def test_with_no_success_block_the_state_has_no_mark_and_the_management_period(book):
    book.post([managed(rate=1), *funded("2023-01-01")])
    (state,) = book.state(on="2023-05-10")
    assert (str(state.period_start), state.hwm, state.inv) == ("2023-04-01", None, 1_000_000)
