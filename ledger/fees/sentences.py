"""What the methods' sentences share. Each method says its own terms in its own `sentences.py`."""

from collections.abc import Iterator, Sequence
from typing import cast

from ledger.fees.steps import Step
from ledger.phrases import Phrase, filled, joined, phrase

ACTUAL_DAYS = phrase("A year has 365 days, or 366 in a leap year.")
ALWAYS_365 = phrase("A year has 365 days, in leap years too.")
LOWER_OF_TWO = phrase(
    "If the terms change within a period, the fee is the lower of what those of its first day and those of the "
    "settlement date give."
)
FROM_THE_ACCOUNT = phrase("Fees are taken from the account.")
NO_VAT = phrase("No VAT is added.")


def paragraph(first: Phrase, *others: Phrase | None) -> Phrase:
    return cast(Phrase, joined(filter(None, (first, *others)), " "))


def steps_listed(steps: Sequence[Step], first: Phrase, middle: Phrase, last: Phrase) -> Phrase | None:
    """The three are blanks, which may hold `{rate}`, `{bottom}` and `{top}`."""

    def each() -> Iterator[Phrase]:
        bottom = None
        for step in steps:
            blank = first if bottom is None else last if step.up_to is None else middle
            yield filled(blank, rate=step.rate, bottom=bottom, top=step.up_to)
            bottom = step.up_to

    return joined(each())


def months(count: int) -> Phrase:
    return phrase("one month") if count == 1 else phrase("{count} months", count=count)


def due_in(currency: str) -> Phrase:
    return phrase(
        "Fees are due in {currency}; one that is measured in another currency converts at the rate of its "
        "settlement date.",
        currency=currency,
    )
