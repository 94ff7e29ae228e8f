"""A year's success and advisory fees, spread over a client's kinds of income for tax."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from ledger.account.charges import Key, fee_name
from ledger.account.fold import Fold, Status
from ledger.account.method import METHODS
from ledger.errors import not_found, printable, refusal
from ledger.money import KOPECK, ZERO, denoised, exactly
from ledger.phrases import Coded, coded, filled, joined, phrase
from ledger.spelling import closest, did_you_mean
from replay.view import View


@dataclass(frozen=True, slots=True)
class Allocation:
    kind: str
    fee: str
    amount: Decimal
    status: Status
    reason: str | None


@exactly
def allocate(view: View, client: str, year: int, incomes: Mapping[str, Decimal]) -> list[Allocation]:
    place = phrase("client {client}", client=printable(client))
    # An account that names no client stands for itself.
    codes = view.clients.get(client) or [
        code for code in [client] if code in view.openings and not view.openings[code].client
    ]
    if not codes:
        meant = view.openings[client].client if client in view.openings else closest(client, view.clients)
        remedy = did_you_mean(client, meant) if meant else phrase("`feeledger state` lists each account's client")
        raise not_found(place, coded("unknown_client", "is not in the book"), remedy)
    if not any(income > 0 for income in incomes.values()):
        cause = coded("no_income", "none is above 0, so there is nothing to spread the fees over")
        raise refusal("income", cause, phrase("give one that is"))
    first, last = date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()
    folds = [view.account(code, last).fold for code in codes]
    phases = [(fold, phase) for fold in folds for phase in fold.schedule.phases]
    spreading = {phase: METHODS[fold.timeline.on(phase.first).method or ""].spread_for_tax for fold, phase in phases}
    if not any(spreading.values()):
        methods = ", ".join(name for name, method in METHODS.items() if method.spread_for_tax)
        template = coded("nothing_to_spread", "has no account on the {methods} method by the end of {year}")
        remedy = phrase("only that contract spreads its fees over kinds of income")
        raise refusal(place, filled(template, methods=methods, year=str(year)), remedy)
    rows = []
    for fee in dict.fromkeys(fee for fees in spreading.values() for fee in fees):
        total, unsure = ZERO, []
        for fold in folds:
            own = [phase for phase in fold.schedule.phases if fee in spreading[phase]]
            days = {each.day for phase in own for each in phase.settlements if each.fee == fee}
            days |= {day for name, day in fold.records if name == fee and any(p.first <= day <= p.last for p in own)}
            for key in sorted((fee, day) for day in days if first <= day <= last):
                unsure += _doubts(fold, key)
                total += fold.amount(key)
        for kind, amount in spread(total, incomes).items():
            rows.append(Allocation(kind, fee, amount, "provisional" if unsure else "final", joined(unsure[:3])))
    return rows


def _doubts(fold: Fold, key: Key) -> list[Coded]:
    outcome = None if key in fold.records else fold.outcome(key)
    if outcome and outcome.due is None:
        cause = coded("fee_blocked", "the fee {fee} is blocked: {reason}", fee=fee_name(key), reason=outcome.reason)
        raise refusal(phrase("account {code}", code=fold.schedule.code), cause, phrase("then run this again"))
    if outcome and outcome.status == "provisional":
        return [coded("fee_provisional", "{fee} is provisional and not on record", fee=fee_name(key))]
    return []


def spread(total: Decimal, incomes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """In proportion to the positive incomes. The hundredths left over go to the largest remainders."""
    weights = {kind: max(income, ZERO) for kind, income in incomes.items()}
    exact = {kind: denoised(total * weight / sum(weights.values())) for kind, weight in weights.items()}
    parts = {kind: share.quantize(KOPECK, ROUND_FLOOR) + 0 for kind, share in exact.items()}
    left = int((total - sum(parts.values())) / KOPECK)
    for kind in sorted(parts, key=lambda kind: (parts[kind] - exact[kind], kind))[:left]:
        parts[kind] += KOPECK
    return parts
