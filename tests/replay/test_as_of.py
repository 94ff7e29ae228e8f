"""State, quotes, what-ifs, and the book as it was known."""

from datetime import UTC, datetime, timedelta
from decimal import ROUND_DOWN, localcontext

import pytest

from feeledger import InputError, NotFoundError
from tests.story import charge, dues, event, funded, reversal, tariff, valued

START = [tariff("hurdle", success_fee=20), *funded("2023-01-10"), valued("2023-12-31", 1_100_000)]


def test_known_at_sees_whole_commits_by_position_or_by_time(any_book):
    first = any_book.post(START).position
    between = datetime.now(UTC)
    last = any_book.post([valued("2023-12-31", 1_200_000), valued("2024-12-31", 1)]).position
    for moment in (first, last - 1, str(first), between, between.isoformat()):
        rows = any_book.fees(known_at=moment)
        assert (rows.position, dues(rows)) == (first, {("success", "2023-12-31"): 20_000})
    assert list(any_book.fees(known_at="2020-01-01")) == []


@pytest.mark.parametrize("moment", [10_000, datetime.now(UTC) + timedelta(days=1), "yesterday", -1])
def test_known_at_refuses_what_is_not_yet_settled_or_no_moment(book, moment):
    book.post(START)
    with pytest.raises(InputError):
        book.fees(known_at=moment)


def test_rows_stay_at_their_position_whatever_is_posted_meanwhile(book):
    book.post(START)
    rows = book.fees()
    book.post([valued("2023-12-31", 5)])
    assert dues(rows) == dues(rows) == {("success", "2023-12-31"): 20_000}


def test_a_reversed_valuation_no_longer_sets_the_default_date(book):
    book.post([*START, slip := valued("2032-12-31", 1)])
    book.post([reversal(slip)])
    assert str(book.fees().through) == "2023-12-31"


def test_through_limits_the_rows_and_not_the_events_seen(book):
    book.post([*START, event("withdrawal", "2023-06-01", amount=1, on_notice=True), charge("success", "2023-07-01", 9)])
    assert [(str(row.date), row.charged) for row in book.fees(through="2023-05-31")] == [("2023-05-31", 9)]


def test_state_has_no_row_before_the_opening_and_no_period_after_the_closing(book):
    book.post([*START, event("account_closing", "2024-02-01")])
    assert list(book.state(on="2023-01-09")) == []
    assert [(row.value, row.period_start) for row in book.state(on="2024-02-01")] == [(1_080_000, None)]


def test_a_quote_ignores_later_events_and_settles_by_all_tiers(book):
    tiers = [{"up_to": 10, "rate": 10}, {"rate": 50}]
    book.post([tariff("tiered", tiers=tiers), *funded("2023-01-01"), valued("2023-03-14", 1_100_000)])
    book.post([valued("2023-03-20", 1), event("account_closing", "2023-03-21")])
    assert dues(book.quote(on="2023-03-14")) == {("success", "2023-03-14"): 2_000 + 40_000}


def test_a_quote_on_the_mark_settles_on_the_next_working_day(book):
    terms = tariff("high_water_mark", success_fee=20, minimum_return={"RUB": 0})
    book.post([terms, *funded("2024-01-09"), valued("2024-03-01", 1_100_000)])
    assert dues(book.quote(on="2024-03-01")) == {("success", "2024-03-04"): 20_000}


def test_what_if_replays_on_another_tariff_sets_charges_aside_and_writes_nothing(book):
    other = tariff("tiered", "U", "2023-09-01", schedule="annual", tiers=[{"rate": 5}])
    position = book.post([*START, other, charge("success", "2023-06-01", 77_000)]).position
    assert [(row.due, row.charged) for row in book.fees(tariff="U")] == [(5_000, None)]
    assert book.position() == position
    with pytest.raises(NotFoundError, match="tariff V"):
        book.fees(tariff="V")


def test_what_if_starts_from_the_value_before_the_real_fees(book):
    net = [valued("2023-12-31", 1_080_000, after_fees=True), charge("success", "2023-12-31", 20_000)]
    book.post([*START, *net, tariff("hurdle", "U", success_fee=10)])
    assert [(row.due, row.status) for row in book.fees(tariff="U")] == [(10_000, "final")]


def test_the_callers_decimal_context_changes_nothing(sample):
    questions = (sample.fees, sample.state, sample.quote, sample.returns, sample.verify)
    usual = [list(ask("H-003", "M-003", "H-001")) for ask in questions]
    with localcontext(prec=3, rounding=ROUND_DOWN):
        assert [list(ask("H-003", "M-003", "H-001")) for ask in questions] == usual
