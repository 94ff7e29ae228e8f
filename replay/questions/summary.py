"""A fee in a few sentences, for a client: its sum, what it was charged on, and what is waived of it."""

from collections.abc import Iterator

from ledger.account.fold import Fold, Outcome
from ledger.days import as_date
from ledger.fees.summaries import money
from ledger.formula.calculator import PLAIN
from ledger.money import exactly
from ledger.phrases import Phrase, filled, name_of, phrase


@exactly
def summary(fold: Fold, outcome: Outcome) -> tuple[Phrase, ...]:
    """The first sentence names the fee, its period and its sum. The formula's own follow."""
    return tuple(_sentences(fold, outcome))


def _sentences(fold: Fold, outcome: Outcome) -> Iterator[Phrase]:
    settlement, due, formula, books = outcome.settlement, outcome.due, outcome.formula, fold.withheld.currency
    first, day, name = as_date(settlement.first), outcome.date, filled(name_of(outcome.fee))
    if first < day:
        fee = phrase("The {fee} for {first} to {last}", fee=name, first=first, last=day)
    else:
        fee = phrase("The {fee} of {day}", fee=name, day=day)
    if due is None or formula is None:
        yield phrase("{fee} cannot be worked out yet: {reason}.", fee=fee, reason=outcome.reason)
        return
    if outcome.vat:
        yield phrase(
            "{fee} is {due}, including {vat} of VAT.", fee=fee, due=money(due, books), vat=money(outcome.vat, books)
        )
    else:
        yield phrase("{fee} is {due}.", fee=fee, due=money(due, books))
    yield from formula.summary()
    if due and settlement.currency != books:
        measured = money(formula.amount(PLAIN), settlement.currency)
        yield phrase("That makes {measured}, converted at the rate of {day}.", measured=measured, day=day)
    if waived := fold.waived((outcome.fee, settlement.day)):
        left = money(due - waived, books)
        yield phrase("The firm waives {waived} of it, which leaves {left}.", waived=money(waived, books), left=left)
    if outcome.status == "provisional":
        yield phrase("The sum is provisional, and may yet change.")
