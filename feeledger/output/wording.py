"""The one place where the command line puts a phrase or a figure into words."""

from decimal import Decimal
from typing import TYPE_CHECKING

from ledger.phrases import Phrase, phrase

if TYPE_CHECKING:
    from projections.locale import Language

#: A phrase reads as English by itself, so that needs none.
language: "Language | None" = None
#: Of the terminal that the result goes to, if it goes to one.
width: int | None = None


def say(text: object) -> str:
    # `printable` would spell out the no-break space that groups a number's thousands.
    return language.say(text).replace("\N{NO-BREAK SPACE}", " ") if language else str(text)


def line(text: object) -> str:
    return f"{say(text)}\n"


def grouped(number: Decimal | int) -> str:
    return say(Decimal(number)) if language else format(Decimal(number), ",f")


def sum_in(currency: str, amount: Decimal) -> Phrase:
    if currency == "RUB":  # Russian has a word of its own for it.
        return phrase("{amount} RUB", amount=grouped(amount))
    return phrase("{amount} {currency}", amount=grouped(amount), currency=currency)
