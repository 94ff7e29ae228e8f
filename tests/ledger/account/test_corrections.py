"""A refund or an extra charge moves money late, and is neither a profit nor a loss."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from tests.story import charge, dues, event, funded, kopecks, rate, row_of, tariff, valued

SUCCESS = {
    "hurdle": {"success_fee": 20},
    "tiered": {"tiers": [{"rate": 20}]},
    "high_water_mark": {"success_fee": 20, "minimum_return": {"RUB": 0, "USD": 0}},
}


def refund(fee, day, amount, **fields):
    return event("fee_refund", day, fee=fee, amount=amount, **fields)


def taken_in_error(method, **terms):
    """Flat prices. 500,000 leaves in September, and comes back in February."""
    return [
        tariff(method, **SUCCESS[method] | terms),
        *funded("2023-01-09", 10_000_000),
        charge("entry", "2023-09-15", 500_000, period_end="2023-09-15", id="taken"),
        valued("2023-09-29", 9_500_000),
        valued("2023-12-27", 9_500_000),
        refund("entry", "2024-02-15", 500_000, period_end="2023-09-15", id="back"),
        valued("2024-02-15", 10_000_000),
        valued("2024-12-27", 10_000_000),
    ]


@pytest.mark.parametrize("method", SUCCESS)
def test_a_refund_is_no_profit(book, method):
    book.post(taken_in_error(method))
    assert set(dues(book.fees(through="2024-12-31")).values()) == {0}
    assert [(row.twr_net, row.absolute_net) for row in book.returns(to="2024-12-31", by="year")] == [(0, 0), (0, 0)]


def test_the_mark_is_corrected_and_the_value_is_not(book):
    book.post(taken_in_error("high_water_mark"))
    (state,) = book.state(on="2023-12-28")
    assert (state.value, state.pnl, state.hwm) == (9_500_000, 0, 0)


def test_a_management_fee_takes_the_valuation_as_it_is(book):
    book.post(taken_in_error("tiered", management_fee=2))
    assert row_of(book.fees(), "management", "2023-09-30").due == kopecks(
        # Carried to the 28th with the corrected sum of 0 taken off, less the unbilled fees of eight months.
        (28 * (10_000_000 - Fraction(sum(row.due for row in book.fees(through="2023-08-31")))) + 2 * 9_500_000)
        * Fraction(2, 100 * 365)
    )


def test_on_another_tariff_a_refund_and_its_interest_are_no_profit_either(book):
    history = taken_in_error("hurdle")[:-3]
    back = refund("entry", "2024-02-15", 500_000, period_end="2023-09-15", interest=700)
    book.post([*history, back, valued("2024-12-31", 10_000_700), tariff("hurdle", "other", success_fee=50)])
    assert set(dues(book.fees(tariff="other")).values()) == {0}


def test_a_correction_converts_at_the_rate_of_the_day_that_uses_it(book):
    book.post([
        tariff("hurdle", success_fee=20), rate("2023-01-01", 50), rate("2023-12-30", 100),
        *funded("2023-01-09", 1_000, currency="USD"), charge("entry", "2023-06-01", 5_000, period_end="2023-06-01"),
        valued("2023-12-29", 1_900, currency="USD"), refund("entry", "2024-02-01", 5_000, period_end="2023-06-01"),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-12-31"))["success", "2023-12-31"] == (1_900 + 5_000 // 100 - 1_000) // 5 * 100


@pytest.mark.parametrize(("marked", "profit"), [(True, 90_000 + 10_000), (False, 90_000)])
def test_an_extra_charge_is_a_correction_only_if_it_is_marked(book, marked, profit):
    book.post([
        tariff("hurdle", success_fee=20), *funded("2023-01-09"), valued("2023-12-31", 1_200_000),
        charge("success", "2023-12-31", 30_000), valued("2024-12-31", 1_170_000), valued("2025-12-31", 1_260_000),
        charge("success", "2025-03-03", 10_000, period_end="2023-12-31", correction=marked),
        charge("success", "2024-12-31", 0),
    ])  # fmt: skip
    assert dues(book.fees())["success", "2025-12-31"] == profit // 5


def test_a_late_duplicate_is_a_correction_once_it_is_refunded(book):
    book.post([
        tariff("hurdle", success_fee=20), *funded("2023-01-09"), event("interim_settlement", "2023-11-01"),
        valued("2023-11-01", 1_100_000), charge("success", "2023-11-02", 20_000), valued("2023-12-31", 1_130_000),
        charge("success", "2024-01-15", 20_000, period_end="2023-11-01"),
        refund("success", "2024-02-15", 20_000, period_end="2023-11-01"),
    ])  # fmt: skip
    assert dues(book.fees())["success", "2023-12-31"] == (1_130_000 + 20_000 - 1_000_000) // 5 - 20_000
    assert [row.correction for row in book.explain("A", "success", "2023-11-01").charges] == [False, True, True]


def test_what_a_net_value_gets_back_leaves_corrections_out_and_interest_is_no_profit(book):
    book.post([
        tariff("hurdle", success_fee=20), *funded("2023-01-09"), valued("2023-12-31", 1_150_000, after_fees=True),
        charge("success", "2023-12-31", 50_000), refund("success", "2024-02-01", 10_000, interest=300),
        valued("2024-12-31", 1_160_300),
    ])  # fmt: skip
    assert dues(book.fees()) == {("success", "2023-12-31"): 200_000 // 5, ("success", "2024-12-31"): 0}
    assert list(book.verify()) == []
    assert next(iter(book.state(on="2024-02-01"))).value == 1_200_000 - 40_000 + 300


def test_what_later_fees_absorbed_is_what_a_refund_then_moves(book):
    book.post([
        tariff("tiered", tiers=[{"rate": 20}]), *funded("2023-01-01"), valued("2023-03-31", 1_100_000),
        charge("success", "2023-03-31", 20_000 + 5_000), valued("2023-06-30", 1_300_000),
        valued("2023-09-30", 1_400_000),
    ])  # fmt: skip
    book.bill(through="2023-09-30")
    book.post([charge("success", row.date, row.due) for row in book.fees() if row.charged is None])
    (finding,) = book.verify()
    # The next quarter deducts the 5,000 as retained, and lacks it in its value too. Once that 6,000 is
    # charged, the third quarter's value is so much lower.
    assert f"absorbed {5_000 + 5_000 // 5 - 6_000 // 5}.00 of" in finding.detail
    book.post([refund("success", "2023-10-10", 5_000, period_end="2023-03-31")])
    assert next(iter(book.verify())).difference == -(5_000 + 5_000 // 5)


def test_each_charge_and_refund_is_listed_on_its_own_date(book, cli, tmp_path):
    book.post([
        tariff("hurdle", success_fee=20), *funded("2023-01-09"), valued("2023-12-31", 1_200_000),
        charge("success", "2024-01-12", 50_000), refund("success", "2024-02-15", 10_000, interest=300),
    ])  # fmt: skip
    rows = [(row.date, row.amount, row.interest) for row in book.explain("A", "success", "2023-12-31").charges]
    assert rows == [(date(2024, 1, 12), 50_000, None), (date(2024, 2, 15), -10_000, 300)]
    assert "2024-02-15  -10,000.00  refund" in cli("explain", "A", "success", "2023-12-31").out
    book.report("A", tmp_path / "a.html", from_="2024-01-01", to="2024-03-31", lang="en")
    listed = (tmp_path / "a.html").read_text("utf-8").partition("Charges and refunds")[2]
    assert all(text in listed for text in ("12 Jan 2024", "50,000.00", "15 Feb 2024", "−10,000.00"))


def test_a_charge_on_the_quoted_day_stays_with_the_quarter_that_it_paid(book):
    book.post([tariff("hurdle", management_fee=2), *funded("2023-01-01"), charge("management", "2023-04-10", 4_000)])
    (row,) = book.quote(on="2023-04-10")
    assert (row.charged, row.due) == (None, kopecks(Fraction(996_000 * 10 * 2, 100 * 365)))


@pytest.mark.parametrize(
    ("method", "fee", "day"),
    [("hurdle", "management", "2023-03-31"), ("tiered", "management", "2023-03-31"), ("high_water_mark", "advisory", "2023-03-31")],
)  # fmt: skip
@pytest.mark.parametrize("lacking", [[], [event("deposit", "2023-02-01", amount=1, currency="USD")]])
def test_a_day_at_no_rate_needs_no_value(book, method, fee, day, lacking):
    book.post([
        tariff(method), tariff(method, date="2023-03-28", **{f"{fee}_fee": Decimal("3.65")}), *funded("2023-01-09"),
        *lacking, valued("2023-03-27", 2_200_000),
    ])  # fmt: skip
    row = row_of(book.fees(through=day), fee, day)
    a_day = Fraction(365, 10_000) / (12 * 22 if fee == "advisory" else 365)
    assert (row.status, row.due) == ("final", kopecks(2_200_000 * 4 * a_day))


def test_a_deposit_at_no_entry_rate_needs_no_exchange_rate(book):
    book.post([
        tariff("hurdle"), tariff("hurdle", date="2023-03-01", entry_fee=1), *funded("2023-01-09"),
        event("deposit", "2023-02-01", amount=1, currency="USD"), event("deposit", "2023-03-02", amount=70_000),
    ])  # fmt: skip
    assert dues(book.fees(through="2023-03-31")) == {("entry", "2023-03-31"): 700}
