"""The mark of `standard`: dated losses that must be made good first. After each settlement, with SF its fee:

1. R = N − SF, less H if `carry_hurdle`.
2. If R < 0, −R is a new loss. Otherwise R pays off the losses, oldest first.
3. With `before_fee`, SF is a new loss.
4. If the regular period goes on, and no hurdle is carried, min(H, −X) is a loss until that period ends.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from itertools import groupby
from operator import attrgetter

from ledger.account.phase import Carried, Folding, Formula, Loss
from ledger.days import FOREVER, Day, as_date
from ledger.events import Takeover
from ledger.fees import stretches
from ledger.fees.standard import success
from ledger.fees.standard.formula import Free
from ledger.fees.standard.periods import Period
from ledger.fees.standard.success import SuccessFee, success_fee
from ledger.fees.standard.terms import Success
from ledger.formula.calculator import Label
from ledger.money import ZERO, denoised
from ledger.phrases import phrase

NET_RESULT = Label("N", phrase("Result after the other fees"))
REMAINDER = Label("R", phrase("Result that stayed with the client"))
SHARE_KEPT = Label("k", phrase("Share of the losses that the withdrawal leaves"), "share")
_BROUGHT = phrase("Loss brought into that period")
_THERE = phrase("That date's own calculation calls it G.")
_THERE_GROSS = phrase("It is the G of that date's own calculation, less that period's other fees.")
_LEFT = phrase("Loss left after that day's settlement")


def lapses_after(period: Period[Success]) -> Day:
    """The last day through which a loss that arises in this period counts."""
    return FOREVER if period.block.loss_periods is None else period.regular(period.block.loss_periods)[1]


@dataclass(frozen=True, eq=False, slots=True)
class Losses:
    """Periods that hand their losses on, one to the next. With a `takeover` the first is only that event's day."""

    periods: list[Period[Success]]
    takeover: Takeover | None = None
    #: The same periods with one term misread. Kept, so that a fold walks each once, however many charges are wrong.
    _misread: dict[tuple[str, object], "Losses"] = field(default_factory=dict, init=False)

    def fee(self, index: int, fold: Folding) -> Formula:
        period = self.periods[index]
        formula = fold.at_rate(period.block.rate, partial(self.measured, index, period, fold))
        return formula or Free(period.terms, success.FEE, period.currency)

    def measured(self, index: int, period: Period[Success], fold: Folding) -> SuccessFee:
        """`period` is that of the index, or the same cut short or under other terms."""
        losses = [loss.amount for loss in self.brought(fold, index, period.last)]
        return success_fee(period, losses, partial(self._redone, index), fold)

    def _redone(self, index: int, fold: Folding, term: str, value: object, throughout: bool) -> SuccessFee:
        if not throughout:
            return self.measured(index, self.periods[index].with_terms(**{term: value}), fold)
        if (term, value) not in self._misread:
            periods = [period.with_terms(**{term: value}) for period in self.periods]
            self._misread[term, value] = Losses(periods, self.takeover)
        other = self._misread[term, value]
        return other.measured(index, other.periods[index], fold)

    def brought(self, fold: Folding, index: int, day: Day) -> list[Loss]:
        """Those that a period starts with, and that have not lapsed by `day`."""
        losses = [loss for loss in fold.carried(self, index).losses if loss.through >= day]
        if not losses:
            return losses
        before, period = self.periods[index - 1], self.periods[index]
        share = self._share_kept(fold, period) if before.block.on_withdrawal == "scale" else None
        amounts = (fold.values.convert(loss.amount, before.currency, period.currency, before.last) for loss in losses)
        return [
            Loss(amount if share is None else amount * share, loss.through)
            for amount, loss in zip(amounts, losses, strict=True)
        ]

    def _share_kept(self, fold: Folding, period: Period[Success]) -> Decimal | None:
        """max(0, 1 − W / V'(e)), where W is the first day's withdrawals less its deposits; None unless W > 0."""
        calc, moves = fold.calc, fold.values.holdings.moves(period.first, period.first)
        if not any(move.sign < 0 and not move.is_tax for move in moves):
            return None
        flows = stretches.flows(fold, (move for move in moves if not move.is_tax), period.currency)
        if denoised(net := calc.total([item.amount for item in flows])) >= 0:
            return None
        value = fold.values.net_value(period.first - 1, period.currency)
        return calc.step(
            SHARE_KEPT, calc.greatest(ZERO, 1 + net / value) if denoised(value) > 0 else ZERO, period.first
        )

    def after(self, fold: Folding, index: int) -> Carried:
        calc, period = fold.calc, self.periods[index]
        block, day, currency, lapse = period.block, period.last, period.currency, lapses_after(period)
        if self.takeover and not index:
            mark = calc.given(self.takeover.hwm or ZERO, self.takeover, "hwm")
            return self._left(
                fold, period, [Loss(calc.greatest(ZERO, mark - fold.values.net_value(day, currency)), lapse)]
            )
        # Each is derived in that settlement's own explanation, so a later one need not go back to the start.
        known = partial(calc.step, day=day, currency=currency, see=("success", day))
        brought = self.brought(fold, index, day)
        goes_on = day < (end := period.regular()[1])
        with_hurdle = bool(block.hurdle or block.benchmark) and (block.carry_hurdle or goes_on)
        # N needs no index, so one that the book lacks for this period need not block the later ones.
        for_n_alone = block.gross or (block.benchmark and not with_hurdle)
        formula = fold.worked_out(("success", day))
        if for_n_alone or not (isinstance(formula, SuccessFee) and formula.period is period):
            terms = period.with_terms(gross=False, benchmark=None) if for_n_alone else period
            formula = success_fee(terms, [loss.amount for loss in brought], partial(self._redone, index), fold)
        fee = fold.values.total_fees(day, day, currency, ("success",))
        parts = [
            known(
                NET_RESULT,
                calc.total([formula.change(calc), *(-each for each in (*formula.fees_today, *formula.fees_earlier))]),
                notes=(_THERE_GROSS if block.gross else _THERE,),
            ),
            -fee,
        ]
        unmet = []
        if with_hurdle:
            hurdle, excess = (self.measured(index, period, fold) if for_n_alone else formula).hurdle_and_excess(calc)
            hurdle = known(success.HURDLE, hurdle)
            if block.carry_hurdle:
                parts.append(-hurdle)
            else:
                unmet.append(Loss(calc.greatest(ZERO, calc.least(hurdle, -known(success.EXCESS, excess))), end))
        remainder = calc.step(REMAINDER, calc.total(parts), day, currency=currency)
        losses, owed = [], [-remainder]
        for number, loss in enumerate(brought, 1):
            owed.append(amount := known(Label(f"L_{number}", _BROUGHT), loss.amount))
            losses.append(Loss(calc.greatest(ZERO, calc.least(amount, calc.total(owed))), loss.through))
        losses.append(Loss(calc.greatest(ZERO, -remainder), lapse))
        losses += [Loss(calc.greatest(ZERO, fee), lapse)] if block.mark == "before_fee" else []
        return self._left(fold, period, losses + unmet)

    def _left(self, fold: Folding, period: Period[Success], losses: list[Loss]) -> Carried:
        """Neighbours that lapse together are one loss."""
        calc, left = fold.calc, list[Loss]()
        standing = (loss for loss in losses if loss.through > period.last and (calc.editable or denoised(loss.amount)))
        for through, own in groupby(standing, attrgetter("through")):
            notes = (
                [phrase("It counts through {day}.", day=as_date(through))] if calc.traced and through < FOREVER else []
            )
            amount, label = calc.total([loss.amount for loss in own]), Label(f"L′_{len(left) + 1}", _LEFT)
            left.append(Loss(calc.step(label, amount, period.last, currency=period.currency, notes=notes), through))
        return Carried(losses=tuple(left))

    def mark_on(self, fold: Folding, index: int, day: Day) -> Decimal:
        """The value that the account must pass before a fee is due, the hurdle aside."""
        values, period = fold.values, self.periods[index]
        if day == period.last:
            parts = [values.net_value(day, period.currency)]
            return sum((loss.amount for loss in fold.carried(self, index + 1).losses), parts[0])
        flows = stretches.flows(fold, values.holdings.moves(period.first, day), period.currency)
        parts = [*(item.amount for item in flows), *(loss.amount for loss in self.brought(fold, index, day))]
        return sum(parts, values.net_value(period.first - 1, period.currency))
