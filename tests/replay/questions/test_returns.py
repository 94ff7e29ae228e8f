from decimal import Decimal
from fractions import Fraction as F

from tests.story import charge, event, funded, kopecks, rate, tariff, valued


def start(day, amount=1_000, **options):
    return funded(day, amount, tariff=None, **options)


def test_gross_returns_add_back_fees_and_tax(book):
    costs = [charge("success", "2023-12-31", 30), event("tax_payment", "2023-12-31", amount=20)]
    book.post([*start("2023-01-01"), valued("2023-12-31", 1_280), *costs])
    (row,) = book.returns()
    assert (row.absolute_net, row.absolute_gross) == (250, 300)
    assert (row.twr_net, row.twr_gross, row.cagr_net, row.cagr_gross) == (25, 30, 25, 30)
    assert row.average_nav == kopecks(F(364 * 1_000 + 1_250, 365))
    assert row.money_weighted == round(Decimal(300 * 365 * 100) / (1_000 * 365 - 20), 6)


def test_only_fees_on_record_count(book):
    book.post([tariff("hurdle", success_fee=20), *funded("2023-01-01", 1_000), valued("2023-12-31", 1_100)])
    assert [row.twr_net for row in book.returns(to="2024-01-05")] == [10]


def test_flows_do_not_move_the_time_weighted_return_even_across_an_empty_account(book):
    book.post([
        *start("2023-01-01"),
        valued("2023-02-01", 1_200),
        event("withdrawal", "2023-02-02", amount=1_200),
        event("deposit", "2023-06-01", amount=9_000),
        valued("2023-07-01", 8_100),
    ])  # fmt: skip
    (row,) = book.returns()
    assert (row.absolute_net, row.twr_net, row.status) == (-700, 8, "final")


def test_the_range_is_cut_to_the_accounts_life_and_split_on_request(book):
    book.post([*start("2023-02-10"), event("account_closing", "2023-07-15")])
    rows = book.returns(from_="2020-01-01", to="2025-01-01", by="quarter")
    assert [(f"{row.from_:%m-%d}", f"{row.to:%m-%d}") for row in rows] == [
        ("02-10", "03-31"),
        ("04-01", "06-30"),
        ("07-01", "07-15"),
    ]
    assert not list(book.returns(from_="2023-07-16", to="2024-01-01"))


def test_skipping_the_first_day_leaves_its_move_out(book):
    book.post([*start("2023-01-01"), valued("2023-03-01", 1_100), valued("2023-03-02", 1_210)])
    twr = [next(iter(book.returns(from_="2023-03-01", skip_first_day=skip))).twr_net for skip in (False, True)]
    assert twr == [21, 10]


def test_a_large_deposit_onto_a_tiny_balance_is_flagged_unless_counted_from_the_days_start(book):
    book.post([*start("2023-01-01", 10), event("deposit", "2023-01-05", amount=9_990), valued("2023-01-05", 10_100)])
    (late,), (early,) = book.returns(), book.returns(inflows_at_start=True)
    assert (late.twr_net, late.status) == (1_000, "provisional") and "2023-01-05" in late.reason
    assert (early.twr_net, early.status) == (1, "final")


def test_figures_are_in_the_accounts_currency_and_blocked_without_its_rate(book):
    opening = event("account_opening", "2023-01-01", currency="USD")
    book.post([opening, event("deposit", "2023-01-01", amount=8_000), valued("2023-01-10", 8_000)])
    assert [(row.status, row.twr_net) for row in book.returns()] == [("blocked", None)]
    book.post([rate("2023-01-01", 80), rate("2023-01-10", 100)])
    assert [(row.absolute_net, row.twr_net) for row in book.returns()] == [(-20, -20)]


def test_a_return_below_minus_100_percent_has_no_annual_rate(book):
    book.post([*start("2023-01-01"), valued("2023-01-10", 0, debt=500)])
    assert [(row.twr_net, row.cagr_net) for row in book.returns()] == [(-150, None)]
