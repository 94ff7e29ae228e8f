"""The fees of `standard` on money that comes and goes: `entry` and `exit`."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from itertools import pairwise

from ledger.account.holdings import Move
from ledger.account.phase import Folding, Formula, Mistake
from ledger.account.values import VALUE
from ledger.days import Day, as_date, months_later
from ledger.events import TariffTerms
from ledger.fees import stretches
from ledger.fees.mistakes import WRONG_TERM
from ledger.fees.standard.formula import Free, StandardFormula, flows_since_opening, with_term
from ledger.fees.standard.notes import OLDEST_FIRST, on_scale
from ledger.fees.standard.terms import Entry, Exit, StandardTerms
from ledger.fees.stretches import Item
from ledger.fees.summaries import added, money, percents
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.money import ZERO, denoised
from ledger.phrases import Phrase, filled, phrase

ENTRY = Label("EF", phrase("Entry fee"))
DEPOSITED = Label("C", phrase("Cash deposited on the day"))
EXIT = Label("XF", phrase("Exit fee"))
WITHDRAWN = Label("W", phrase("Withdrawn on the day"))
USED = Label("U", phrase("Deposits that earlier withdrawals used up"), cumulative=True)
_IN_STEP = phrase("Part of the withdrawal that uses the deposits of step {number}")
_STAYED = phrase("The money has stayed past the last step, so nothing is due.")
_OLDER = phrase("Deposits too old for step {number}")


@cache
def _of_step(symbol: str, name: Phrase, number: int) -> Label:
    return Label(f"{symbol}_{number}", filled(name, number=number), cumulative=True)


def entry_fee(terms: TariffTerms, block: Entry, deposits: Sequence[Move], currency: str, fold: Folding) -> Formula:
    flows = fold.at_rate(block.highest, lambda: stretches.flows(fold, deposits, currency))
    if flows is None:
        return Free(terms, ENTRY, currency)
    cash = fold.calc.step(DEPOSITED, fold.calc.total([item.amount for item in flows]), currency=currency)
    return EntryFee(terms, block, currency, cash)


@dataclass(frozen=True, slots=True)
class EntryFee(StandardFormula):
    """max(minimum, scale(the day's cash deposits))."""

    block: Entry
    currency: str
    cash: Decimal

    def amount(self, calc: Calculator) -> Decimal:
        fee = self.scaled(calc, self.block, "entry", self.cash)
        if self.block.minimum:
            fee = calc.greatest(self.given(calc, self.block.minimum, "entry.minimum"), fee)
        return calc.step(ENTRY, fee, currency=self.currency, notes=on_scale(calc, self.block))

    def summary(self) -> Iterator[Phrase]:
        cash = money(self.cash, self.currency)
        if rate := self.rate_told(self.block, self.cash, self.amount(PLAIN)):
            yield phrase("It is charged on the cash deposited, {sum}, at {rate}.", sum=cash, rate=rate)
        else:
            yield phrase("It is the tariff's minimum, for a deposit of {sum}.", sum=cash)

    def charged_on(self) -> Decimal:
        return self.cash

    def under(self, terms: TariffTerms) -> Formula | None:
        block = terms.terms.entry if isinstance(terms.terms, StandardTerms) else None
        return replace(self, terms=terms, block=block) if block else None

    def mistakes(self, fold: Folding) -> Iterator[Mistake]:
        for term, value in (("cliff", not self.block.cliff), ("minimum", ZERO)):
            yield Mistake(
                WRONG_TERM, replace(self, block=self.block.model_copy(update={term: value})), with_term(term, value)
            )
        yield from StandardFormula.mistakes(self, fold)


def exit_fee(terms: TariffTerms, block: Exit, day: Day, currency: str, everything: bool, fold: Folding) -> Formula:
    """On the day's withdrawals; or, for a quote, on `everything` that the day before left."""
    calc, values = fold.calc, fold.values

    def measured() -> ExitFee:
        if everything:
            then = fold.timeline.on(day - 1).currency
            taken = values.convert(values.net_value(day - 1, then, VALUE), then, currency, day)
        else:
            moves = [move for move in values.holdings.moves(day, day) if move.sign < 0 and not move.is_tax]
            taken = calc.total(
                [values.convert(calc.given(m.amount, m.event, m.field), m.currency, currency, day) for m in moves]
            )
        taken = calc.step(WITHDRAWN, taken, currency=currency)
        flows = flows_since_opening(fold, day, currency) if block.age_of == "deposit" else []
        deposits = tuple(item for item in flows if item.amount > 0)
        return ExitFee(terms, block, day, currency, fold.timeline.opened, taken, deposits, _used(calc, flows, day))

    return fold.at_rate(max(step.rate for step in block.steps), measured) or Free(terms, EXIT, currency)


def _used(calc: Calculator, flows: Sequence[Item], day: Day) -> Decimal:
    """How much of the deposits the withdrawals before `day` used up. What exceeded them uses up no later one."""
    deposits: list[Decimal] = []
    used: list[Decimal] = []
    left = ZERO
    for (when, amount, move), following in pairwise([*flows, Item(day, ZERO)]):
        if when >= day:
            break
        if amount > 0:
            deposits.append(amount)
            left += Decimal(amount)
        elif move:  # A takeover's sum below 0 is no withdrawal.
            used.append(-amount)
            left += Decimal(amount)
        if left < 0 and following.day > when:
            used, left = [*deposits], ZERO
    return calc.total(used)


@dataclass(frozen=True, slots=True)
class ExitFee(StandardFormula):
    """Σ rate · the part of the withdrawal whose origin is not yet as old as the step."""

    block: Exit
    day: Day
    currency: str
    opened: Day
    withdrawn: Decimal
    deposits: tuple[Item, ...]
    used: Decimal

    def settles(self) -> bool:
        return denoised(self.withdrawn) > 0

    def amount(self, calc: Calculator) -> Decimal:
        fees = [
            part * self.percent(calc, self.block.steps[index].rate, f"exit.steps.{index + 1}.rate")
            for index, part in self._parts(calc).items()
        ]
        notes = [] if fees else [_STAYED]
        if self.block.age_of == "account":
            notes.append(phrase("The account was opened on {day}.", day=as_date(self.opened)))
        return calc.step(EXIT, calc.greatest(ZERO, calc.total(fees)), currency=self.currency, notes=notes)

    def summary(self) -> Iterator[Phrase]:
        shares = [
            phrase("{rate} of {part}", rate=percents([self.block.steps[index].rate]), part=money(part, self.currency))
            for index, part in self._parts(PLAIN).items()
            if part > 0
        ]
        yield phrase("The sum withdrawn is {sum}.", sum=money(self.withdrawn, self.currency))
        told = phrase("By how long the money has stayed, the fee is {shares}.") if shares else _STAYED
        yield filled(told, shares=added(shares))

    def _parts(self, calc: Calculator) -> dict[int, Decimal]:
        """What of the withdrawal falls in each step."""
        if self.block.age_of == "deposit":
            return self._by_deposit(calc)
        index = self._step_of(self.opened)
        return {index: self.withdrawn} if index < len(self.block.steps) else {}

    def _step_of(self, origin: Day) -> int:
        """The first that is not yet reached; past the last, their number."""
        ends = (
            months_later(origin, step.months) if step.months else origin + (step.days or 0) for step in self.block.steps
        )
        return next((index for index, end in enumerate(ends) if self.day < end), len(self.block.steps))

    def _by_deposit(self, calc: Calculator) -> dict[int, Decimal]:
        """Laid end to end from the oldest, the deposits that this withdrawal uses lie from U to U + W."""
        used = calc.step(USED, self.used, currency=self.currency, notes=(OLDEST_FIRST,))
        parts, older = {}, list[Decimal]()
        while len(older) < len(self.deposits):
            index = self._step_of(self.deposits[len(older)].day)
            end = bisect_right(self.deposits, -index, key=lambda item: -self._step_of(item.day))
            own = [item.amount for item in self.deposits[len(older) : end]]
            if index < len(self.block.steps):
                start = calc.step(_of_step("D", _OLDER, index + 1), calc.total(older), currency=self.currency)
                part = calc.least(used + self.withdrawn, calc.total([start, *own])) - calc.greatest(used, start)
                parts[index] = calc.step(
                    _of_step("W", _IN_STEP, index + 1), calc.greatest(ZERO, part), currency=self.currency
                )
            older += own
        return parts

    def charged_on(self) -> Decimal:
        return self.withdrawn

    def under(self, terms: TariffTerms) -> Formula | None:
        block = terms.terms.exit if isinstance(terms.terms, StandardTerms) else None
        return replace(self, terms=terms, block=block) if block and block.age_of == self.block.age_of else None
