"""How a fee came about, step by step. Nothing is calculated here: the steps are the fee's own tree."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ledger.account.charges import Key
from ledger.account.fold import Fold, Outcome, Status
from ledger.account.phase import LONGEST_PERIOD, Settlement
from ledger.account.values import CORRECTED_VALUE
from ledger.days import Day, as_date
from ledger.errors import MissingData, NotFoundError, not_found
from ledger.events import Event, Fee, TariffTerms
from ledger.events.canonical import posted_form
from ledger.formula import notation
from ledger.formula.readings import READINGS
from ledger.formula.tracing import TRACING, Operand, Traced, nodes_under
from ledger.money import ROUBLE, exactly
from ledger.phrases import Phrase, coded, filled, name_of, phrase
from replay.questions.earlier_flows import EarlierFlows
from replay.questions.fees import ChargeRow, charge_rows, fee_row, quoted
from replay.questions.summary import summary
from replay.view import View

BY_INVOICE = phrase("by invoice, so it does not come off the account's value")


@dataclass(frozen=True, slots=True)
class Step:
    """One line of a derivation: `symbol = formula = figures = value`.

    `events` are the ids behind it. `see` names the settlement, as a fee and a date, whose own
    explanation derives it. `value` has as many places as a reader needs to reach the sum due.
    """

    name: str
    symbol: str
    formula: str
    figures: str
    value: Decimal
    unit: str
    events: tuple[str, ...]
    readings: tuple[str, ...]
    notes: tuple[str, ...]
    see: tuple[str, dt.date] | None


@dataclass(frozen=True, slots=True)
class DayRow:
    """One day behind a fee: the value that it was billed or measured on, and how that came about."""

    date: dt.date
    value: Decimal
    figures: str
    events: tuple[str, ...]
    hwm: Decimal | None = None
    inv: Decimal | None = None
    pnl: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Explanation:
    """`why` says why the fee settles on that date, and `causes` are the ids of the events that decide it.

    `terms` are the `tariff_terms` events used, and `events` all others that a step names, in posted form.
    `charges` add up to `charged`. The fee is measured in `currency`, and is due in the book's, `due_currency`.
    `vat` is the part of `due` that is VAT. An `invoiced` fee is paid from elsewhere, and does not come off the value.
    `summary` says the fee in a few sentences.
    """

    account: str
    fee: str
    date: dt.date
    period_start: dt.date
    method: str
    currency: str
    due: Decimal | None
    charged: Decimal | None
    status: Status
    reason: str | None
    position: int
    why: str
    causes: tuple[str, ...]
    readings: tuple[str, ...]
    terms: tuple[Mapping[str, Any], ...]
    steps: tuple[Step, ...]
    days: tuple[DayRow, ...]
    events: tuple[Mapping[str, Any], ...]
    charges: tuple[ChargeRow, ...] = ()
    vat: Decimal | None = None
    due_currency: str = ROUBLE
    invoiced: bool = False
    waived: Decimal | None = None
    summary: tuple[str, ...] = ()


@exactly
def explain(view: View, code: str, fee: Fee, day: Day, with_days: bool, quote: Day | None = None) -> Explanation:
    """With `quote`, of a fee that would settle if the terms ended on that day."""
    account = view.account(code, day + LONGEST_PERIOD)
    is_open = quote is not None and quote >= max(account.fold.timeline.opened, account.fold.timeline.answers_from)
    fold = account.ending_on(as_date(quote)).fold if quote and is_open else account.fold
    if quote and not (is_open and (fee, day) in {(each.fee, each.settlement.day) for each in quoted(fold, quote)}):
        cause = coded(
            "not_quoted", "would have no {fee} of {day} on leaving", fee=filled(name_of(fee)), day=as_date(day)
        )
        remedy = coded(
            "see_quote", "`feeledger quote --on {day}` lists the fees that it would have", day=as_date(quote)
        )
        raise not_found(phrase("account {code}", code=code), cause, remedy)
    if (fee, day) not in fold.schedule.settlements:
        raise no_settlement(fold, (fee, day))
    traced = Fold(fold.schedule, TRACING, others=fold)
    outcome = traced.outcome((fee, day))
    settlement, row = outcome.settlement, fee_row(fold, fold.outcome((fee, day)))
    if outcome.due != row.due:
        raise RuntimeError(f"the explanation of {code} {fee} {row.date} ends on {outcome.due}, not {row.due}")
    sheet = _Sheet(fold, settlement.first)
    if isinstance(outcome.due, Traced):
        sheet.add(outcome.due)
    days = tuple(sheet.days(outcome, traced)) if with_days and outcome.due is not None else ()
    spans = fold.timeline.between(settlement.first, settlement.day)
    named = [*sheet.events.values(), *settlement.causes, *fold.schedule.records.get((fee, day), ())]
    if not any(isinstance(event, TariffTerms) for event in named) and spans[0].terms:
        named.append(spans[0].terms)
    events = sorted({event.id: event for event in named}.values(), key=lambda event: (event.date, event.id))
    currency = view.reference.currency
    return Explanation(
        **{name: getattr(row, name) for name in row.__slots__ if name in Explanation.__slots__},
        method=spans[0].method or "",
        currency=settlement.currency,
        position=view.position,
        why=settlement.why,
        causes=tuple(event.id for event in settlement.causes),
        readings=settlement.notes,
        terms=tuple(posted_form(event) for event in events if isinstance(event, TariffTerms)),
        steps=tuple(sheet.steps),
        days=days,
        events=tuple(posted_form(event, currency) for event in events if not isinstance(event, TariffTerms)),
        charges=tuple(charge_rows(fold.schedule, [(fee, day)])),
        due_currency=currency,
        invoiced=settlement.invoiced,
        summary=summary(fold, fold.outcome((fee, day))),
    )


class _Sheet:
    """The named steps under a figure, each after those that it uses."""

    def __init__(self, fold: Fold, first: Day) -> None:
        self._fold, self._earlier = fold, EarlierFlows(first)
        self._seen: set[int] = set()
        self._sums: list[Traced] = []
        self.steps: dict[Step, None] = {}
        self.events: dict[str, Event] = {}

    def add(self, node: Traced) -> None:
        if id(node) in self._seen:
            return
        self._seen.add(id(node))
        caption, body = node.caption, node.operands[0]
        notes, events = list(caption.notes), list(caption.events)
        if caption.see or id(node) in self._earlier.listed:
            formula = figures = ""
        elif caption.label.daily:
            self._sums.append(node)
            days = _day_steps(node)
            formula, figures = f"Σ {_daily_formula(days[0])}", ""
            template = coded("days_listed", "{count} days, {first} to {last}; the day-by-day rows list them.")
            notes.append(filled(template, count=len(days), first=_date(days[0]), last=_date(days[-1])))
            events += _sources(node)
            notes += [note for each in nodes_under(body) if each.operation == "step" for note in each.caption.notes]
        else:
            body = self._earlier.summed(body, caption.currency) if caption.label.cumulative else body
            for part in _parts(body):
                if part.operation == "step":
                    self.add(part)
                else:
                    events.append(part.source.event)
            made = isinstance(body, Traced)
            formula, figures = (notation.in_symbols(body), notation.in_figures(body)) if made else ("", "")
        for other in caption.beside:
            if isinstance(other, Traced):
                self.add(other)
        self.events |= {event.id: event for event in events}
        notes = list(dict.fromkeys(notes))
        step = Step(
            name=caption.label.name,
            symbol=notation.symbol_of(node),
            formula=formula,
            figures=figures,
            value=notation.value_of(node),
            unit=notation.unit_of(node),
            events=tuple(dict.fromkeys(event.id for event in events)),
            readings=tuple(note for note in notes if _is_a_reading(note)),
            notes=tuple(note for note in notes if not _is_a_reading(note)),
            see=(caption.see[0], as_date(caption.see[1])) if caption.see else None,
        )
        self.steps[step] = None

    def days(self, outcome: Outcome, traced: Fold) -> Iterator[DayRow]:
        """The earlier flows that a step sums up, the days that a daily fee adds up, and a success fee's own days."""
        for flows in self._earlier.listed.values():
            yield from (self._day_row(day, flow) for day, flow in flows)
        for total in self._sums:
            yield from (self._day_row(step.caption.day or 0, step) for step in _day_steps(total))
        if outcome.settlement.fee == "success":
            yield from self._period(outcome.settlement, traced)

    def _period(self, settlement: Settlement, traced: Fold) -> Iterator[DayRow]:
        phase = self._fold.schedule.phase_on(settlement.first)
        if phase is None:
            return
        for day in range(settlement.first, min(settlement.day, phase.last) + 1):
            try:
                covered = phase.portfolios(settlement.first)
                row = self._day_row(day, traced.values.value(day, settlement.currency, covered, CORRECTED_VALUE))
                state = phase.state(self._fold, day)
            except MissingData:
                continue  # The fee does not need this day, or it would be blocked.
            # On its own date the steps give the mark before the fee, which a standing no longer shows.
            hwm, inv, pnl = (_shown(figure) if day < settlement.day else None for figure in state[2:])
            yield replace(row, hwm=hwm, inv=inv, pnl=pnl)

    def _day_row(self, day: Day, value: Decimal) -> DayRow:
        events = _sources(value)
        self.events |= {event.id: event for event in events}
        figures = notation.in_figures(value, through=lambda step: not step.caption.see)
        return DayRow(as_date(day), notation.shown(value), figures, tuple(event.id for event in events))


def _is_a_reading(note: str) -> bool:
    return getattr(note, "code", None) in READINGS


def _parts(node: Operand) -> Iterator[Traced]:
    """The steps and the given figures that an expression is made of, left to right."""
    if isinstance(node, Traced):
        if node.operation in ("step", "given"):
            yield node
        else:
            for operand in node.operands:
                yield from _parts(operand)


def _day_steps(total: Traced) -> list[Traced]:
    return list(_parts(total.operands[0]))


def _daily_formula(day: Traced) -> str:
    value = next(_parts(day.operands[0]))
    return f"max(0, {value.caption.label.symbol}({'d' if value.caption.day == day.caption.day else 'p(d)'}))"


def _sources(node: Operand) -> list[Event]:
    events = {each.source.event.id: each.source.event for each in nodes_under(node) if each.operation == "given"}
    return sorted(events.values(), key=lambda event: (event.date, event.id))


def _date(step: Traced) -> object:
    return as_date(step.caption.day or 1)


def _shown(value: Decimal | None) -> Decimal | None:
    return None if value is None else notation.shown(value)


def no_settlement(fold: Fold, key: Key) -> NotFoundError:
    days = sorted((day for fee, day in fold.schedule.settlements if fee == key[0]), key=lambda day: abs(day - key[1]))
    remedy: Phrase = coded("see_fees", "`feeledger fees` lists the fees that it has")
    match [as_date(day) for day in sorted(days[:2])]:
        case [day]:
            remedy = phrase("the nearest settle on {day}", day=day)
        case [day, next_day]:
            remedy = phrase("the nearest settle on {day} and {next_day}", day=day, next_day=next_day)
    cause = coded("no_such_settlement", "has no {fee} fee on {day}", fee=key[0], day=as_date(key[1]))
    return not_found(phrase("account {code}", code=fold.schedule.code), cause, remedy)
