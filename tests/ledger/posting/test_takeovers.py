"""What a post refuses of a takeover, and what it warns of."""

import pytest

from feeledger import InputError
from tests.story import charge, event, funded, reversal, tariff, valued

END = "2024-12-31"
FIGURES = {"hwm": 0, "inv": 1000, "pnl": -5}


def start(book, method="hurdle", **terms):
    book.init()
    book.post([tariff(method, **terms), event("account_opening", "2021-03-01", tariff="T")])


def reasons(receipt):
    return [
        each.parameters["reason"].code if each.code == "flawed_takeover" else each.code for each in receipt.warnings
    ]


def codes(book, events):
    with pytest.raises(InputError) as refused:
        book.post(events)
    return [each.code for each in refused.value.problems]


def test_an_account_has_one_within_its_life(book):
    start(book)
    book.post(event("account_closing", "2025-03-31"))
    assert codes(book, event("takeover", "2020-12-31")) == ["before_opening"]
    assert codes(book, event("takeover", "2025-12-31")) == ["after_closing"]
    book.post(first := event("takeover", END))
    assert codes(book, second := event("takeover", "2023-12-31")) == ["already_taken_over"]
    assert book.post([second, reversal(first)]).posted == 2


@pytest.mark.parametrize(
    ("method", "events", "expected"),
    [
        ("hurdle", [event("takeover", END), valued(END, 1)], []),
        ("hurdle", [event("takeover", END), valued("2025-01-09", 1)], ["takeover_lacks_value"]),
        ("hurdle", [event("takeover", "2024-09-30"), valued("2024-09-30", 1)], ["takeover_within_a_period"]),
        ("high_water_mark", [event("takeover", END, hwm=0), valued("2024-12-27", 1)], ["takeover_lacks_figures"]),
        # The last working day of 2024 was Saturday the 28th.
        ("high_water_mark", [event("takeover", END, **FIGURES), valued("2024-12-27", 1)], []),
        (
            "high_water_mark",
            [event("takeover", END, **FIGURES), valued("2024-12-28", 1)],
            ["takeover_lacks_earlier_value"],
        ),
    ],
)
def test_it_is_warned_of_just_when_it_blocks_fees_even_in_a_strict_book(book, method, events, expected):
    start(book, method, success_fee=20)
    assert reasons(book.post(events)) == expected
    assert any(row.status == "blocked" for row in book.fees(through="2025-12-31")) == bool(expected)


def test_a_later_post_warns_if_it_bears_on_the_takeover(any_book):
    start(any_book)
    any_book.post([event("takeover", END), value := valued(END, 1)])
    assert reasons(any_book.post(reversal(value))) == ["takeover_lacks_value"]
    assert reasons(any_book.post(valued("2025-01-09", 1))) == []
    assert reasons(any_book.post(valued(END, 2))) == []
    assert reasons(any_book.post(tariff("high_water_mark", date="2024-01-01"))) == ["takeover_lacks_figures"]


def test_taking_over_a_billed_account_says_what_it_ends(book):
    book.post([tariff("hurdle", management_fee=1), *funded("2024-03-01"), valued(END, 1)])
    book.post(charge("management", "2025-03-31", 5, period_end="2025-03-31"))
    (warning,) = book.post(takeover := event("takeover", END)).warnings
    assert "ends the fees of account A up to 2024-12-31, and it is already billed through 2025-03-31" in warning
    (warning,) = book.post(reversal(takeover)).warnings
    assert "bears on 2024-03-01" in warning


def test_a_charge_from_before_it_is_no_billing_of_this_book(book):
    start(book, success_fee=20)
    book.post([event("takeover", END), valued(END, 1000), charge("success", "2025-01-10", 5)])
    assert book.post(valued(END, 1001)).warnings == ()
