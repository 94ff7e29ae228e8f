"""An account that comes in mid-life. tests/properties holds it against the whole history."""

from fractions import Fraction as F

import pytest

from tests.story import charge, dues, event, kopecks, rate, row_of, tariff, valued

D, END = "2022-12-31", "2023-12-31"
HURDLE = tariff("hurdle", date="1990-01-01", success_fee=20)
TIERED = tariff("tiered", date="1990-01-01", tiers=[{"rate": 20}], schedule="annual")
QUARTERLY = tariff("tiered", date="1990-01-01", tiers=[{"rate": 20}], schedule="quarterly")
MARK = tariff("high_water_mark", date="1990-01-01", success_fee=20, minimum_return={"RUB": 0, "USD": 0})
FIGURES = {"hwm": 300_000, "inv": 800_000, "pnl": 200_000}


def standard(date="1990-01-01", **blocks):
    return tariff("standard", date=date, **blocks)


def sharing(**block):
    return standard(success={"rate": 20} | block)


def taken_over(on=D, opened="2020-05-12", currency="RUB", **figures):
    """Worth 1,000,000 from five days before."""
    before = f"{on[:-2]}{int(on[-2:]) - 5:02}"
    opening = event("account_opening", opened, tariff="T", currency=currency)
    return [opening, event("takeover", on, **figures), valued(before, 1_000_000)]


def successes(book, through=END):
    return [row for row in book.fees(through=through) if row.fee == "success"]


METHODS = [
    pytest.param(HURDLE, {}, 300_000, id="hurdle"),
    pytest.param(TIERED, {}, 300_000, id="tiered"),
    pytest.param(MARK, FIGURES, 300_000 - 100_000, id="high_water_mark"),
    pytest.param(sharing(), {"hwm": 1_100_000}, 300_000 - 100_000, id="standard"),
]
GROWN = valued("2023-12-27", 1_300_000)


@pytest.mark.parametrize(("terms", "figures", "profit"), METHODS)
def test_fees_returns_and_quotes_start_the_next_day(book, terms, figures, profit):
    book.post([terms, *taken_over(**figures), GROWN])
    rows, (returns,) = successes(book), book.returns(from_="2020-01-01", to=END)
    assert {str(row.period_start) for row in rows} == {str(returns.from_)} == {"2023-01-01"}
    assert (sum(row.due for row in rows), returns.absolute_net) == (profit // 5, 300_000)
    assert not list(book.quote(on=D)) and list(book.quote(on="2023-01-20"))


@pytest.mark.parametrize(("terms", "figures", "profit"), METHODS)
def test_no_rate_or_calendar_of_earlier_years_is_needed(book, terms, figures, profit):
    book.post([
        terms,
        *taken_over(opened="1995-03-01", currency="EUR", **figures),
        event("deposit", "1995-03-01", amount=5, currency="CHF"),
        event("currency_change", "1996-01-10", currency="RUB"),
        GROWN,
    ])  # fmt: skip
    assert sum(row.due for row in successes(book)) == profit // 5


@pytest.mark.parametrize(
    ("terms", "figures", "loss"), [(HURDLE, {}, 0), (TIERED, {}, 0), (sharing(), {"hwm": 1_100_000}, 150_000)]
)
@pytest.mark.parametrize("fields", [{"date": "2023-01-10"}, {"date": "2023-01-10", "period_end": D}, {"date": "2022-12-28"}])  # fmt: skip
def test_an_earlier_fee_on_record_comes_off_the_value_and_is_not_verified(book, terms, figures, loss, fields):
    book.post([terms, *taken_over(**figures), event("fee_charge", fee="success", amount=50_000, **fields), GROWN])
    assert [(str(row.date), row.finding, row.due) for row in book.verify(through=END)] == [
        (END, "missing", (1_300_000 - 950_000 - loss) // 5)
    ]


@pytest.mark.parametrize(
    ("terms", "events", "words"),
    [
        (HURDLE, taken_over("2022-09-30"), "2021-12-31 or 2022-12-31"),
        (HURDLE, taken_over("2022-09-30", opened="2022-01-01"), "dated 2022-12-31, or the account's whole history"),
        (TIERED, taken_over("2022-09-30"), "2021-12-31 or 2022-12-31"),
        (QUARTERLY, taken_over("2022-10-31"), "2022-09-30 or 2022-12-31"),
        (MARK, taken_over("2022-12-30", **FIGURES), "2022-11-30 or 2022-12-31"),
        (sharing(every="quarter", anchor="opening"), taken_over(hwm=1), "2022-11-11 or 2023-02-11"),
        (MARK, taken_over(hwm=0), "no inv, pnl"),
        (sharing(), taken_over(inv=1), "no hwm"),
        (HURDLE, taken_over()[:2], "no valuation on or before 2022-12-31"),
        (standard(management={"rate": 1, "base": "invested"}), taken_over(inv=1)[:2], "no valuation on or before 2022-12-31"),
    ],
)  # fmt: skip
def test_a_flaw_blocks_every_fee_and_says_what_would_do(book, terms, events, words):
    book.post([terms, *events, GROWN])
    rows = list(book.fees(through=END))
    assert rows and all(row.status == "blocked" and words in row.reason for row in rows)


@pytest.mark.parametrize(
    ("terms", "events", "first"),
    [
        (QUARTERLY, taken_over("2022-09-30"), ("2022-10-01", D)),
        (MARK, taken_over("2022-10-31", **FIGURES), ("2022-11-01", "2022-12-30")),
        (sharing(every="quarter", anchor="opening"), taken_over("2022-11-11", hwm=0), ("2022-11-12", "2023-02-11")),
        (standard(management={"rate": 1}), taken_over("2022-11-17"), ("2022-11-18", D)),
    ],
)
def test_other_dates_that_will_do(book, terms, events, first):
    book.post([terms, *events])
    row, *_ = book.fees(through=END)
    assert (str(row.period_start), str(row.date)) == first and row.due is not None


def test_the_mark_needs_a_valuation_from_before_the_last_working_day(book):
    book.post([MARK, *taken_over(**FIGURES)[:2], valued("2022-12-30", 1_000_000)])
    assert "no valuation on or before 2022-12-29" in row_of(successes(book), "success", "2023-03-31").reason


def test_the_mark_goes_on_from_the_last_working_day(book):
    # 29 September 2023 is a Friday. Its deposit is in `inv` and not in `pnl`; Saturday's is in neither.
    book.post([
        tariff("high_water_mark", success_fee=20, minimum_return={"RUB": "3.65"}),
        *taken_over("2023-09-30", hwm=300_000, inv=900_000, pnl=200_000),
        event("deposit", "2023-09-29", amount=100_000),
        event("deposit", "2023-09-30", amount=50_000),
        valued("2023-12-28", 1_400_000),
    ])  # fmt: skip
    hwm = 300_000 + 90 * 1 + 95 * 90  # Thursday to Friday, and then through 28 December.
    pnl = 200_000 + 1_400_000 - 1_000_000 - 150_000
    assert dues(successes(book)) == {("success", "2023-12-29"): (pnl - hwm) // 5}


@pytest.mark.parametrize(("grace", "due"), [(4, 20_000), (5, 0)])
def test_grace_runs_from_the_true_start(book, grace, due):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0}, grace_months=grace)
    book.post([terms, *taken_over(opened="2022-11-15", **FIGURES), valued("2023-03-30", 1_200_000)])
    assert dues(successes(book, "2023-03-31")) == {("success", "2023-03-31"): due}


@pytest.mark.parametrize(
    ("block", "hwm", "marks"),
    [
        ({}, 900_000, [500_000, 500_000]),
        ({}, 1_200_000, [700_000, 700_000]),
        ({"on_withdrawal": "scale"}, 1_200_000, [600_000, 600_000]),
        ({"loss_periods": 1}, 1_200_000, [700_000, 500_000]),
        ({"loss_periods": 0}, 1_200_000, [500_000, 500_000]),
    ],
)
def test_a_standard_marks_excess_is_a_loss_of_that_day(book, block, hwm, marks):
    book.post([sharing(**block), *taken_over(hwm=hwm), event("withdrawal", "2023-01-01", amount=500_000)])
    assert [row.hwm for on in ("2023-12-30", END) for row in book.state(on=on)] == marks


@pytest.mark.parametrize(("figures", "invested"), [({"inv": 600_000}, 600_000), ({}, 1_000_000), ({"inv": -5}, -5)])
def test_the_earlier_flows_are_one_deposit_dated_on_the_opening(book, figures, invested):
    steps = [{"months": 12, "rate": 5}, {"months": 60, "rate": 1}]
    book.post([
        standard(management={"rate": 4, "base": "invested", "day_count": "period"}, exit={"steps": steps, "age_of": "deposit"}),
        *taken_over(**figures),
        event("deposit", "2022-12-01", amount=777),
        event("withdrawal", "2023-04-01", amount=2_000_000),
    ])  # fmt: skip
    due = max(0, invested) // 100
    assert dues(book.fees(through="2023-04-01")) == {("management", "2023-03-31"): due, ("exit", "2023-04-01"): due}
    assert [row.inv for row in book.state(on="2023-04-01")] == [invested - 2_000_000]


def test_later_terms_in_another_currency_convert_the_sum_invested_at_the_takeovers_rates(book):
    book.post([
        HURDLE,
        standard("2023-02-01", management={"rate": 12, "base": "invested", "every": "month", "day_count": "period"}),
        *map(rate, [D, "2023-01-15", "2023-02-28"], [70, 999, 75]),
        *taken_over(),
        event("currency_change", "2023-01-10", currency="USD"),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-02-28"))["management", "2023-02-28"] == kopecks(F(10_000, 70)) * 75


def test_it_funds_every_portfolio(book):
    book.post([HURDLE, *taken_over(), valued(D, 500_000, portfolio="other"), valued(END, 600_000, portfolio="other")])
    book.post([charge("success", END, 20_000)])
    assert (dues(book.fees()), list(book.verify())) == ({("success", END): 20_000}, [])
