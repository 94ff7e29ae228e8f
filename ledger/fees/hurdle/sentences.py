"""The terms of `hurdle` as a contract would say them."""

from collections.abc import Iterator

from ledger.account.method import Example
from ledger.fees.hurdle.terms import HurdleTerms
from ledger.fees.sentences import ACTUAL_DAYS, FROM_THE_ACCOUNT, LOWER_OF_TWO, NO_VAT, due_in, paragraph
from ledger.phrases import Phrase, phrase


def in_sentences(terms: HurdleTerms, currency: str) -> Iterator[Phrase]:
    if terms.entry_fee:
        yield phrase(
            "The entry fee is {rate}% of each deposit of cash; securities come in free. It settles at the end of "
            "each calendar quarter.",
            rate=terms.entry_fee,
        )
    if terms.management_fee:
        yield paragraph(
            phrase(
                "The management fee is {rate}% a year of each calendar day's value, less the cash reserved for "
                "expenses.",
                rate=terms.management_fee,
            ),
            ACTUAL_DAYS,
            phrase("It settles at the end of each calendar quarter, and when the manager settles early in the fourth."),
        )
    if terms.trade_fee:
        yield phrase(
            "The trade fee is {rate}% of each purchase or sale that is no repo. It settles on the day of the trade.",
            rate=terms.trade_fee,
        )
    if terms.success_fee:
        yield from _success(terms)
    if terms.entry_fee or terms.management_fee or terms.success_fee:
        yield phrase(
            "A period ends early, and what has accrued settles, on the day before: a withdrawal on notice; a day's "
            "withdrawals of over 85% of the value; a change of the account's currency; and its closing."
        )
    if terms.entry_fee or terms.management_fee or terms.success_fee or terms.trade_fee:
        yield paragraph(FROM_THE_ACCOUNT, NO_VAT, due_in(currency))


def _success(terms: HurdleTerms) -> Iterator[Phrase]:
    if terms.hurdle:
        share = phrase(
            "The success fee is {rate}% of the part of a period's profit that exceeds {hurdle}% a year on the mean "
            "capital, in which each deposit and withdrawal counts for its days.",
            rate=terms.success_fee,
            hurdle=terms.hurdle,
        )
    else:
        share = phrase("The success fee is {rate}% of a period's profit.", rate=terms.success_fee)
    others = terms.entry_fee or terms.management_fee or terms.trade_fee
    yield paragraph(
        share,
        ACTUAL_DAYS if terms.hurdle else None,
        phrase("Profit is the change in value, apart from deposits, withdrawals and tax."),
        phrase("It is taken after the other fees.") if others else None,
    )
    yield paragraph(
        phrase(
            "The period is the calendar year, and the success fee settles at its end. No loss is carried into the "
            "next period. The manager may settle early, in the fourth quarter or on the day of a withdrawal: what "
            "was so taken comes off the period's fee, and an excess is not returned."
        ),
        LOWER_OF_TWO,
    )


def example(terms: HurdleTerms) -> Example:
    return Example(return_above=terms.hurdle) if terms.success_fee else Example()
