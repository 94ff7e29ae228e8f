"""What the `hurdle` contract leaves without effect, or unsettled."""

from collections.abc import Iterator

from ledger.account.method import Breach, Check, Evidence
from ledger.events import InterimSettlement
from ledger.fees.hurdle.formulas import HurdleSuccess
from ledger.fees.hurdle.stretch import HurdleStretch
from ledger.money import rounded
from ledger.phrases import coded, filled, named

INTERIM_WITHOUT_EFFECT = named("interim_without_effect", "interim settlement without effect")
INTERIM_EXCESS = named("interim_excess", "interim fees exceed the final fee")


def interim_without_effect(account: Evidence) -> Iterator[Breach]:
    for event in account.history.of(InterimSettlement):
        day = event.date.toordinal()
        stretch = next((each for each in account.phases if each.first <= day <= each.last), None)
        if not isinstance(stretch, HurdleStretch):
            template = coded(
                "interim_outside_hurdle", "{id} has no effect: the account is in no period of the hurdle method"
            )
        elif day not in stretch.interims:
            template = coded(
                "interim_out_of_season",
                "{id} has no effect: it is neither in the fourth quarter nor on a withdrawal's date",
            )
        else:
            continue
        yield Breach(INTERIM_WITHOUT_EFFECT, day, filled(template, id=event.id))


def interim_excess(account: Evidence) -> Iterator[Breach]:
    for stretch in (each for each in account.phases if isinstance(each, HurdleStretch)):
        for day in stretch.closes:
            formula = account.formula_of(("success", day))
            if isinstance(formula, HurdleSuccess) and formula.retained and (excess := rounded(formula.excess())) > 0:
                template = coded(
                    "interim_excess",
                    "the period's earlier success fees exceed its final figure by {excess} {currency}; "
                    "the contract is silent on returning it",
                )
                yield Breach(INTERIM_EXCESS, day, filled(template, excess=excess, currency=formula.currency), "success")


CHECKS: tuple[Check, ...] = (interim_without_effect, interim_excess)
