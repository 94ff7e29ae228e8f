"""The terms of `high_water_mark` as a contract would say them."""

from collections.abc import Iterator
from decimal import Decimal

from ledger.account.method import Example
from ledger.fees.high_water_mark.terms import HighWaterMarkTerms
from ledger.fees.sentences import ALWAYS_365, FROM_THE_ACCOUNT, NO_VAT, due_in, months, paragraph
from ledger.money import ZERO
from ledger.phrases import Phrase, joined, phrase


def in_sentences(terms: HighWaterMarkTerms, currency: str) -> Iterator[Phrase]:
    if terms.advisory_fee:
        yield phrase(
            "The advisory fee is {rate}% a year of the assets, before any debt to the firm. Each month bears a "
            "twelfth of that, spread evenly over its working days, and each day is charged on the assets of the "
            "working day before. It settles on the month's last working day, on the day of a request to withdraw, "
            "and on the contract's last day.",
            rate=terms.advisory_fee,
        )
    if terms.success_fee:
        yield from _success(terms)
    if terms.advisory_fee or terms.success_fee:
        covered = phrase("Only the main portfolio and those linked to it are billed.")
        yield paragraph(covered, FROM_THE_ACCOUNT, NO_VAT, due_in(currency))


def _success(terms: HighWaterMarkTerms) -> Iterator[Phrase]:
    yield phrase(
        "The success fee is {rate}% of the profit above the high-water mark. Profit is the change in value since "
        "the start, after all fees, apart from deposits, withdrawals and tax. It is measured through the working "
        "day before the settlement.",
        rate=terms.success_fee,
    )
    rates = [
        phrase("{rate}% a year in {currency}", rate=rate, currency=code)
        for code, rate in sorted(terms.minimum_return.items())
    ]
    if any(terms.minimum_return.values()):
        growth = phrase(
            "It also grows by a minimum return on the sum invested, by the account's currency: {rates}.",
            rates=joined(rates),
        )
        growth = paragraph(growth, ALWAYS_365)
    elif rates:
        growth = phrase("It earns no minimum return in {currencies}.", currencies=", ".join(terms.minimum_return))
    else:
        growth = phrase("The terms give a minimum return for no currency.")
    yield paragraph(
        phrase(
            "The mark starts at 0, and rises to the profit whenever a success fee is taken. So any loss must be made "
            "good first, and the success fee itself must be earned back."
        ),
        growth,
        phrase("The fee is blocked for an account in a currency that the terms do not name."),
    )
    grace = phrase(
        "Nothing is due for {time} from the start; the profit of that time counts at the next settlement.",
        time=months(terms.grace_months),
    )
    yield paragraph(
        phrase(
            "The success fee settles on each quarter's last working day; when its rate, the minimum return, the "
            "currency or the linked portfolios change; and on the first working day after the contract ends."
        ),
        grace if terms.grace_months else None,
    )


def example(terms: HighWaterMarkTerms) -> Example:
    if not terms.success_fee:
        return Example()
    return Example(return_above=max(terms.minimum_return.values(), default=ZERO), after_a_loss=_after_a_loss)


def _after_a_loss(invested: Decimal, value: Decimal) -> dict[str, Decimal]:
    return {"hwm": ZERO, "inv": invested, "pnl": value - invested}
