"""The terms of `tiered` as a contract would say them."""

from collections.abc import Iterator

from ledger.account.method import Example
from ledger.fees.sentences import ALWAYS_365, FROM_THE_ACCOUNT, LOWER_OF_TWO, NO_VAT, paragraph, steps_listed
from ledger.fees.tiered.terms import TieredTerms
from ledger.money import ZERO
from ledger.phrases import Phrase, phrase

_TIERS = (
    phrase("{rate}% of the part up to a return of {top}%"),
    phrase("{rate}% of the part between {bottom}% and {top}%"),
    phrase("{rate}% of the part above {bottom}%"),
)
_SCHEDULES = {
    "cumulative": phrase(
        "The period is the calendar year. The success fee settles at each quarter's end on the profit so far, less "
        "the success fees already taken in the period; those lower the profit too, and an excess is not returned."
    ),
    "quarterly": phrase("The period is the calendar quarter, and the success fee settles at its end."),
    "annual": phrase("The period is the calendar year, and the success fee settles at its end."),
}


def in_sentences(terms: TieredTerms, currency: str) -> Iterator[Phrase]:
    if terms.management_fee:
        yield paragraph(
            phrase("The management fee is {rate}% a year of each calendar day's value.", rate=terms.management_fee),
            ALWAYS_365,
            phrase("It settles on each month's last day."),
        )
    if terms.charges("success"):
        yield from _success(terms)
    if terms.management_fee or terms.charges("success"):
        yield phrase(
            "A period ends early, and what has accrued settles, on the day before a switch of strategy or the "
            "account's closing. After a notice of termination, the tenth working day is the last one billed."
        )
        measured = phrase("Fees are measured and due in {currency}, whatever the account holds.", currency=currency)
        yield paragraph(FROM_THE_ACCOUNT, NO_VAT, measured)


def _success(terms: TieredTerms) -> Iterator[Phrase]:
    first, stepped = terms.tiers[0].rate, len(terms.tiers) > 1
    if stepped:
        yield paragraph(
            phrase(
                "The success fee is a share of a period's profit, in tiers: {tiers}.",
                tiers=steps_listed(terms.tiers, *_TIERS),
            ),
            phrase("The return is on the mean capital, in which each deposit and withdrawal counts for its days."),
            phrase("The bounds are returns for one quarter, not for a year.")
            if terms.schedule == "quarterly"
            else phrase("The bounds are returns for a year."),
        )
    else:
        yield phrase("The success fee is {rate}% of a period's profit.", rate=first)
    yield paragraph(
        phrase("Profit is the change in value, apart from deposits, withdrawals and tax."),
        phrase("It is taken after the management fee.") if terms.management_fee else None,
        phrase("The year-end tax does lower it."),
    )
    yield paragraph(
        _SCHEDULES[terms.schedule],
        phrase("Until the period ends, the first tier's {rate}% applies to all of the profit.", rate=first)
        if stepped and terms.schedule == "cumulative"
        else None,
        phrase("No loss is carried into the next period."),
        LOWER_OF_TWO,
    )


def example(terms: TieredTerms) -> Example:
    return Example(return_above=max((tier.up_to or ZERO for tier in terms.tiers), default=ZERO))
