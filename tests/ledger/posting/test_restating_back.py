"""A post's last word on a figure is the one in force, though the book has seen that row before."""

from feeledger.writing import post
from tests.story import rate


def unnamed(figure, currency="USD"):
    return rate("2023-01-09", figure, currency, id=None)


def in_force(book):
    rates = (row.event for row in book.log() if row.event["type"] == "fx_rate" and row.status == "active")
    return {each["currency"]: each["rate"] for each in rates}


def test_a_figure_in_force_under_another_id_does_not_hide_one_that_is_not(book):
    book.post([unnamed(70, "EUR"), unnamed(80)])
    book.post([rate("2023-01-09", 70, "EUR"), unnamed(90)])
    assert book.post([unnamed(70, "EUR"), unnamed(80)]).posted == 1
    assert in_force(book) == {"EUR": "70", "USD": "80"}


def test_a_new_figure_in_a_later_batch_outranks_a_repeat(book, monkeypatch):
    book.post([unnamed(80)])
    monkeypatch.setattr(post, "BATCH", 1)
    book.post([unnamed(80), unnamed(90)])
    assert in_force(book) == {"USD": "90"}
