"""An account takes one currency a day, for only the order of arrival could tell two apart."""

import pytest

from feeledger import InputError
from tests.story import event, funded, rate, tariff

START = [
    tariff("hurdle", success_fee=20),
    rate("2023-01-01", 80),
    rate("2023-01-01", 100, "EUR"),
    *funded("2023-01-10"),
]


def change(day, currency):
    return event("currency_change", day, currency=currency)


@pytest.mark.parametrize("together", [True, False])
def test_two_currencies_on_one_day_are_refused(book, together):
    dollars, euros = change("2023-04-12", "USD"), change("2023-04-12", "EUR")
    before = book.post(START if together else [*START, dollars]).position
    with pytest.raises(InputError, match="currency differently on the same day, 2023-04-12"):
        book.post([dollars, euros] if together else [euros])
    assert book.position() == before


@pytest.mark.parametrize(("day", "currency", "price"), [("2023-04-12", "USD", 80), ("2023-04-13", "EUR", 100)])
def test_the_same_currency_twice_or_another_a_day_later_is_taken(book, day, currency, price):
    book.post([*START, change("2023-04-12", "USD"), change(day, currency)])
    assert [(row.currency, row.value) for row in book.state(on="2023-05-02")] == [(currency, 1_000_000 // price)]
