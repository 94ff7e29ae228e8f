"""What the formulas share in saying, in a sentence or two, what a fee was charged on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from ledger.account.phase import Formula
from ledger.events import TariffTerms
from ledger.formula.calculator import PLAIN
from ledger.formula.figures import Figures
from ledger.money import plain, rounded
from ledger.phrases import Phrase, joined, phrase

NO_EXCESS = phrase("There is no excess, so no fee is due.")
RATE_IS_0 = phrase("The rate is 0.")


def figures_of(formula: Formula) -> Figures:
    formula.amount(figures := Figures())
    return figures


def money(amount: Decimal, currency: str) -> Phrase:
    return phrase("{amount} {currency}", amount=rounded(amount), currency=currency)


def days_counted(count: int) -> Phrase:
    return phrase("one day") if count == 1 else phrase("{count} days", count=count)


def percents(rates: Iterable[Decimal]) -> Phrase | None:
    """Each once."""
    return joined((phrase("{rate}%", rate=Decimal(plain(rate))) for rate in rates), ", ")


def added(shares: Sequence[Phrase]) -> Phrase | None:
    if len(shares) < 2:
        return next(iter(shares), None)
    return phrase("{first} plus {second}", first=shares[0], second=added(shares[1:]))


def share_of_excess(rate: Decimal, excess: Decimal, currency: str, retained: Decimal | None = None) -> Phrase:
    if excess <= 0:
        return NO_EXCESS
    share = phrase("{rate} of the excess, {excess}", rate=percents([rate]), excess=money(excess, currency))
    return the_fee_is(share, currency, retained)


def the_fee_is(share: Phrase | None, currency: str, retained: Decimal | None) -> Phrase:
    if not retained:
        return phrase("The fee is {share}.", share=share)
    return phrase(
        "The fee is {share}, less the period's earlier success fees, {retained}, and never below 0.",
        share=share,
        retained=money(retained, currency),
    )


def under_the_lower(terms: Sequence[TariffTerms], under: Callable[[TariffTerms], Formula]) -> Iterator[Phrase]:
    """The summary of a success fee whose terms changed within its period."""
    yield from min(map(under, (terms[0], terms[-1])), key=lambda formula: formula.amount(PLAIN)).summary()
    yield phrase("The terms changed within the period, and these give the lower fee.")
