"""Books keep derived ids for ever. These are the ones that the first release gave."""

from tests.story import event, rate, tariff


def test_the_ids_of_terms_of_a_long_code_and_of_a_figure_restated_back(book):
    opening = event("account_opening", "2023-01-09", "A" * 50, id=None)
    book.post([tariff("hurdle", success_fee=20) | {"id": None}, opening])
    for figure in (1, 2, 1):
        book.post([rate("2023-01-09", figure, id=None)])
    assert [row.event["id"] for row in book.log()][-5:] == [
        "2020-01-01:T:f4bfeb26df19a50a",
        f"2023-01-09:{'A' * 40}:bd0219f7bae3bc23",
        "2023-01-09:USD:e3032eb4c5f0042f",
        "2023-01-09:USD:497e16f344a7f718",
        "2023-01-09:USD:e3032eb4c5f0042f:2",
    ]
