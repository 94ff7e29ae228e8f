from datetime import date, timedelta

import pytest

from feeledger import InputError
from tests.projections.documents import histories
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


def level(day, value, index="I", **fields):
    return event("index_value", day, None, index=index, value=value, **fields)


@pytest.mark.parametrize("others", [0, 50])
def test_an_index_value_that_moves_a_fee_is_named(book, others):
    terms = tariff("standard", success={"rate": 10, "benchmark": "I"})
    book.post([terms, *funded("2023-01-01"), valued("2023-12-31", 1_200_000), level("2022-12-30", 100)])
    since = book.position()
    idle = [level(day, 101) for day in histories.days("2023-01-10", "2023-12-01", 3)[:others]]
    book.post([*idle, level("2023-12-29", 105, id="level"), level("2023-12-29", 7, "other")])
    (change,) = book.changes(since=since)
    assert (change.before, change.after, change.events) == (200_000 // 10, (200_000 - 50_000) // 10, ("level",))


def test_a_takeover_is_named_for_the_fees_that_it_ends(book):
    terms = tariff("standard", management={"rate": 1, "base": "start", "day_count": "period"})
    book.post([terms, *funded("2023-01-01"), valued("2023-12-31", 1_000_000)])
    since = book.position()
    book.post([event("takeover", "2023-12-31", id="takeover")])
    (change,) = book.changes(since=since, through="2023-03-31")
    assert (change.before, change.after, change.events) == (1_000_000 // 100 // 4, None, ("takeover",))


def test_its_rows_can_be_pivoted_even_when_the_account_is_gone(book):
    opening, deposit = funded("2023-01-01", client="C", strategy="S")
    own = [opening, deposit, valued(END, 1_150_000)]
    since = book.post([tariff("hurdle", success_fee=20), *own]).position
    (new,) = book.changes(since=0)
    book.post(list(map(reversal, own)))
    (gone,) = book.changes(since=since, through=END)
    assert (new.after, gone.before) == (150_000 // 5, 150_000 // 5)
    assert {(row.client, row.tariff, row.strategy) for row in (new, gone)} == {("C", "T", "S")}
