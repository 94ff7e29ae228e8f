import pytest

from tests.story import dues, event, funded, rate, tariff, valued

BANDS = [{"up_to": 100_000, "rate": 3}, {"rate": 1}]
STEPS = [{"months": 1, "rate": 3}, {"days": 100, "rate": 1}]
BY_DEPOSIT = tariff("standard", exit={"steps": STEPS, "age_of": "deposit"})


def moves(*flows):
    return [event("deposit" if flow > 0 else "withdrawal", day, amount=abs(flow)) for day, flow in flows]


@pytest.mark.parametrize(
    ("block", "due"),
    [
        ({"rate": 2}, 3_000),
        ({"rate": 0}, 0),
        ({"rate": 2, "minimum": 3_001}, 3_001),
        ({"bands": BANDS}, 3_000 + 500),
        ({"bands": BANDS, "cliff": True}, 1_500),
    ],
)
def test_entry_is_on_a_days_cash_deposits_together(book, block, due):
    book.post([
        tariff("standard", entry=block),
        rate("2023-01-10", 50),
        *funded("2023-01-10", 100_000),
        event("deposit", "2023-01-10", amount=1_000, currency="USD"),
        event("withdrawal", "2023-01-10", amount=70_000),
        event("deposit", "2023-01-10", amount=9_000, in_kind=True),
        event("deposit", "2023-01-11", amount=9_000, in_kind=True),
        event("transfer", "2023-01-12", amount=9_000, to="other"),
        event("deposit", "2023-01-13", amount=9_000),
        event("account_closing", "2023-01-13"),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-12-31")) == {("entry", "2023-01-10"): due}


@pytest.mark.parametrize(("day", "percent"), [("2023-01-31", 3), ("2023-02-27", 3), ("2023-02-28", 1), ("2023-05-10", 1), ("2023-05-11", 0)])  # fmt: skip
@pytest.mark.parametrize("closes", [False, True])
def test_exit_by_the_age_of_the_account(book, day, percent, closes):
    book.post([
        tariff("standard", exit={"steps": STEPS}),
        *funded("2023-01-31"),
        *moves((day, -4_000), (day, -6_000), (day, 500_000)),
        event("tax_payment", day, amount=700),
        *[event("account_closing", day)] * closes,
    ])  # fmt: skip
    assert dues(book.fees(through="2023-12-31")) == {("exit", day): 100 * percent}


@pytest.mark.parametrize(
    ("flows", "due"),
    [
        ([], 0),
        ([("2023-04-01", 50_000)], 500),
        ([("2023-04-01", 50_000), ("2023-06-01", 90_000)], 500 + 30_000 * 3 // 100),
        ([("2023-02-01", -60_000), ("2023-04-01", 500_000)], (180_000 - 40_000) // 100),
        ([("2023-02-01", -900_000), ("2023-04-01", 50_000)], 500),
        ([("2023-04-01", -120_000), ("2023-04-01", 50_000)], 300),
    ],
)
def test_exit_uses_deposits_up_oldest_first_and_what_exceeds_them_is_free(book, flows, due):
    book.post([BY_DEPOSIT, *funded("2023-01-01", 100_000), *moves(*flows, ("2023-06-01", -180_000))])
    assert dues(book.fees(through="2023-06-01"))["exit", "2023-06-01"] == due


def test_deposits_in_kind_and_under_an_earlier_tariff_count_at_their_own_rates(book):
    book.post([
        BY_DEPOSIT,
        *map(rate, ["2023-01-01", "2023-01-20"], [50, 100]),
        event("account_opening", "2023-01-01"),
        event("deposit", "2023-01-01", amount=1_000, currency="USD", in_kind=True),
        event("withdrawal", "2023-01-05", amount=10_000),
        event("tariff_change", "2023-01-10", tariff="T"),
        event("withdrawal", "2023-01-20", amount=500, currency="USD"),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-01-31")) == {("exit", "2023-01-20"): (50_000 - 10_000) * 3 // 100}


def test_the_closing_days_exit_is_by_that_days_terms(book):
    book.post([
        tariff("standard", management={"rate": 0}, exit={"steps": STEPS}),
        tariff("standard", date="2023-01-20", exit={"steps": [{"days": 30, "rate": 5}]}, vat=20),
        *funded("2023-01-01"),
        *moves(("2023-01-20", -1_000_000)),
        event("account_closing", "2023-01-20"),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-12-31")) == {("management", "2023-01-19"): 0, ("exit", "2023-01-20"): 60_000}


@pytest.mark.parametrize(
    ("value", "day", "expected"),
    [
        (1_100_000, "2023-01-30", {("success", "2023-01-30"): 20_000, ("exit", "2023-01-31"): 1_080_000 * 3 // 100}),
        (1_100_000, "2023-01-31", {("success", "2023-01-31"): 20_000, ("exit", "2023-02-01"): 1_080_000 // 100}),
        (0, "2023-01-30", {("success", "2023-01-30"): 0}),
    ],
)
def test_a_quote_withdraws_what_is_left_on_the_next_day(book, value, day, expected):
    book.post([tariff("standard", exit={"steps": STEPS}, success={"rate": 20}), *funded("2023-01-01")])
    book.post([valued(day, value), *moves(("2023-02-01", -5))])
    assert dues(book.quote(on=day)) == expected


def test_within_a_day_the_success_fee_comes_after_the_other_three(book):
    day, blocks = "2023-12-31", {"entry": {"rate": 1}, "management": {"fixed": 36_500}, "exit": {"steps": STEPS}}
    book.post([tariff("standard", success={"rate": 20}, **blocks), *funded(day), *moves((day, -100_000))])
    book.post([valued(day, 1_000_000)])
    assert [(row.fee, row.due) for row in book.fees()] == [
        ("entry", 10_000), ("management", 100), ("exit", 3_000), ("success", (100_000 - 13_100) // 5)
    ]  # fmt: skip
