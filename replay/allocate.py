"""A year's success and advisory fees, spread over a client's kinds of income for tax."""

from collections.abc import Mapping
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from ledger.errors import not_found, printable, refusal
from ledger.events import Fee
from ledger.fold import Fold, fee_name
from ledger.methods.high_water_mark import Product
from ledger.money import KOPECK, ZERO, denoised, exactly
from ledger.phrases import joined, phrase
from replay.rows import Allocation
from replay.view import View

_SPREAD: tuple[Fee, ...] = ("success", "advisory")


@exactly
def allocate(view: View, client: str, year: int, incomes: Mapping[str, Decimal]) -> list[Allocation]:
    place = f"client {printable(client)}"
    # An account that names no client stands for itself.
    codes = view.clients.get(client) or [
        code for code in [client] if code in view.openings and not view.openings[code].client
    ]
    if not codes:
        raise not_found(place, "is not in the book", "`feeledger state` lists each account's client")
    if not any(income > 0 for income in incomes.values()):
        raise refusal("income", "none is above 0, so there is nothing to spread the fees over", "give one that is")
    first, last = date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()
    folds = [Fold(view.account(code, last)) for code in codes]
    products = {fold: [each for each in fold.account.engagements if isinstance(each, Product)] for fold in folds}
    if not any(products.values()):
        cause = f"has no account on the high_water_mark method by the end of {year}"
        raise refusal(place, cause, "only that contract spreads its fees over kinds of income")
    rows = []
    for fee in _SPREAD:
        total, doubts = ZERO, []
        for fold, own in products.items():
            days = {each.day for product in own for each in product.settlements if each.fee == fee}
            days |= {day for name, day in fold.records if name == fee and any(p.first <= day <= p.last for p in own)}
            for key in sorted((fee, day) for day in days if first <= day <= last):
                outcome = None if key in fold.records else fold.outcome(key)
                if outcome and outcome.due is None:
                    cause = f"the fee {fee_name(key)} is blocked: {outcome.reason}"
                    raise refusal(f"account {fold.account.code}", cause, "then run this again")
                if outcome and outcome.status == "provisional":
                    doubts.append(phrase("{fee} is provisional and not on record", fee=fee_name(key)))
                total += fold.amount(key)
        for kind, amount in spread(total, incomes).items():
            rows.append(Allocation(kind, fee, amount, "provisional" if doubts else "final", joined(doubts[:3])))
    return rows


def spread(total: Decimal, incomes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """In proportion to the positive incomes. The kopecks left over go to the largest remainders."""
    weights = {kind: max(income, ZERO) for kind, income in incomes.items()}
    exact = {kind: denoised(total * weight / sum(weights.values())) for kind, weight in weights.items()}
    parts = {kind: share.quantize(KOPECK, ROUND_FLOOR) + 0 for kind, share in exact.items()}
    left = int((total - sum(parts.values())) / KOPECK)
    for kind in sorted(parts, key=lambda kind: (parts[kind] - exact[kind], kind))[:left]:
        parts[kind] += KOPECK
    return parts
