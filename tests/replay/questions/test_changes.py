from datetime import date, timedelta

import pytest

from feeledger import InputError
from tests.story import charge, event, funded, rate, reversal, tariff, valued

END = "2023-12-31"
OPENING, DEPOSIT = funded("2023-01-01")
TOP_UP = event("deposit", "2023-03-01", amount=50_000)
START = [tariff("hurdle", success_fee=20), OPENING, DEPOSIT, TOP_UP, valued(END, 1_150_000)]
NOISE = [valued("2023-05-05", 1_000_007), rate("2023-05-05", 80), event("trade", "2023-05-05", amount=1)]


def moved(book, since, **options):
    return [(row.fee, str(row.date), row.before, row.after, row.events) for row in book.changes(since=since, **options)]


@pytest.mark.parametrize(
    ("cause", "after"),
    [
        (valued(END, 1_250_000), 40_000),
        (event("withdrawal", "2023-06-01", amount=10_000), 22_000),
        (reversal(TOP_UP), 30_000),
        (tariff("hurdle", success_fee=10), 10_000),
        (charge("management", END, 5_000), 19_000),
    ],
)
def test_it_names_the_event_that_moved_a_fee_and_no_other(book, cause, after):
    since = book.post(START).position
    book.post([*NOISE, cause, charge("success", END, 20_000)])
    assert moved(book, since) == [("success", END, 20_000, after, (cause["id"],))]


def test_events_that_move_nothing_give_no_row(book):
    since = book.post(START).position
    book.post([*NOISE, extra := event("deposit", "2023-06-01", amount=1), reversal(extra)])
    assert moved(book, since) == []


def test_settlements_that_appear_and_disappear(book):
    since = book.post(START).position
    book.post([change := event("tariff_change", "2023-07-01")])
    assert moved(book, since) == [
        ("success", "2023-06-30", None, 0, (change["id"],)),
        ("success", END, 20_000, None, (change["id"],)),
    ]


def test_two_events_that_would_each_be_enough_are_both_named(book):
    since = book.post(START).position
    both = [event("deposit", day, amount=500_000) for day in ("2023-06-01", "2023-07-01")]
    book.post([*NOISE, *both])
    assert moved(book, since) == [("success", END, 20_000, 0, tuple(each["id"] for each in both))]


def test_among_hundreds_of_valuations_only_those_used_are_named(book):
    since = book.post(START).position
    daily = [valued(date(2023, 12, 31) - timedelta(days), 1_200_000) for days in range(200)]
    book.post(daily)
    assert moved(book, since) == [("success", END, 20_000, 30_000, (daily[0]["id"],))]


def test_an_account_reversed_whole_shows_its_fees_gone(book):
    since = book.post(START).position
    book.post([reversal(each) for each in START[1:]])
    assert [row[:4] for row in moved(book, since, through=END)] == [("success", END, 20_000, None)]


def test_it_compares_any_two_moments(book):
    first = book.post(START).position
    second = book.post([valued(END, 1_250_000)]).position
    book.post([valued(END, 1_150_000)])
    assert (moved(book, first), len(moved(book, first, known_at=second))) == ([], 1)
    with pytest.raises(InputError, match="later than known_at"):
        book.changes(since=second, known_at=first)
