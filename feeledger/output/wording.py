"""The one place where the command line puts a phrase or a figure into words."""

from collections.abc import Callable
from decimal import Decimal

from ledger.phrases import Phrase, phrase

#: A phrase reads as English by itself. `Language("ru").say` here would make the command line speak Russian.
speaker: Callable[[object], str] = str


def say(text: object) -> str:
    return speaker(text)


def line(text: object) -> str:
    return f"{say(text)}\n"


def grouped(number: Decimal | int) -> str:
    return format(Decimal(number), ",f")


def sum_in(currency: str, amount: Decimal) -> Phrase:
    if currency == "RUB":  # Russian has a word of its own for it.
        return phrase("{amount} RUB", amount=grouped(amount))
    return phrase("{amount} {currency}", amount=grouped(amount), currency=currency)
