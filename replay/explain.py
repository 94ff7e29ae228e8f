"""How a fee came about, step by step. Nothing is calculated here: the steps are the fee's own tree."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from ledger.canonical import posted_form
from ledger.charges import Key
from ledger.days import Day, as_date
from ledger.errors import not_found
from ledger.events import Event, Fee, TariffTerms
from ledger.fold import Fold, Outcome
from ledger.methods.protocol import LONGEST_PERIOD, Settlement
from ledger.money import exactly
from ledger.phrases import Gap, phrase
from ledger.readings import READINGS
from ledger.tracing import TRACING, Operand, Traced, nodes_under
from ledger.values import CORRECTED_VALUE
from replay import notation
from replay.fees import charge_rows, fee_row
from replay.rows import DayRow, Explanation, Step
from replay.view import View


@exactly
def explain(view: View, code: str, fee: Fee, day: Day, with_days: bool) -> Explanation:
    fold = Fold(view.account(code, day + LONGEST_PERIOD))
    if (fee, day) not in fold.account.settlements:
        raise not_found(f"account {code}", f"has no {fee} fee on {as_date(day)}", _nearest(fold, (fee, day)))
    traced = Fold(fold.account, TRACING, others=fold)
    outcome = traced.outcome((fee, day))
    settlement, row = outcome.settlement, fee_row(fold.account, fold.outcome((fee, day)))
    if outcome.due != row.due:
        raise RuntimeError(f"the explanation of {code} {fee} {row.date} ends on {outcome.due}, not {row.due}")
    sheet = _Sheet(fold)
    if isinstance(outcome.due, Traced):
        sheet.add(outcome.due)
    days = tuple(sheet.days(outcome, traced)) if with_days and outcome.due is not None else ()
    spans = fold.timeline.between(settlement.first, settlement.day)
    named = [*sheet.events.values(), *settlement.causes, *fold.account.records.get((fee, day), ())]
    if not any(isinstance(event, TariffTerms) for event in named) and spans[0].terms:
        named.append(spans[0].terms)
    events = sorted({event.id: event for event in named}.values(), key=lambda event: (event.date, event.id))
    return Explanation(
        **{name: getattr(row, name) for name in row.__slots__},
        method=spans[0].method or "",
        currency=settlement.currency,
        position=view.position,
        why=settlement.why,
        causes=tuple(event.id for event in settlement.causes),
        readings=settlement.notes,
        terms=tuple(posted_form(event) for event in events if isinstance(event, TariffTerms)),
        steps=tuple(sheet.steps),
        days=days,
        events=tuple(posted_form(event) for event in events if not isinstance(event, TariffTerms)),
        charges=tuple(charge_rows(fold.account, [(fee, day)])),
    )


class _Sheet:
    """The named steps under a figure, each after those that it uses."""

    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._seen: set[int] = set()
        self._sums: list[Traced] = []
        self.steps: dict[Step, None] = {}
        self.events: dict[str, Event] = {}

    def add(self, node: Traced) -> None:
        if id(node) in self._seen:
            return
        self._seen.add(id(node))
        naming, body = node.naming, node.operands[0]
        notes, events = list(naming.notes), list(naming.events)
        if naming.see:
            formula = figures = ""
        elif naming.label.daily:
            self._sums.append(node)
            days = _day_steps(node)
            formula, figures = f"Σ {_daily_formula(days[0])}", ""
            template = phrase("{count} days, {first} to {last}; the day-by-day rows list them.")
            notes.append(phrase(template, count=len(days), first=_date(days[0]), last=_date(days[-1])))
            events += _sources(node)
            notes += [note for each in nodes_under(body) if each.operation == "step" for note in each.naming.notes]
        else:
            for part in _parts(body):
                if part.operation == "step":
                    self.add(part)
                else:
                    events.append(part.source.event)
            made = isinstance(body, Traced)
            formula, figures = (notation.in_symbols(body), notation.in_figures(body)) if made else ("", "")
        for other in naming.beside:
            if isinstance(other, Traced):
                self.add(other)
        self.events |= {event.id: event for event in events}
        notes = list(dict.fromkeys(notes))
        step = Step(
            name=naming.label.name,
            symbol=notation.symbol_of(node),
            formula=formula,
            figures=figures,
            value=notation.shown(node, naming.label.unit.startswith("money")),
            unit=_unit(node),
            events=tuple(dict.fromkeys(event.id for event in events)),
            readings=tuple(note for note in notes if note in READINGS),
            notes=tuple(note for note in notes if note not in READINGS),
            see=(naming.see[0], as_date(naming.see[1])) if naming.see else None,
        )
        self.steps[step] = None

    def days(self, outcome: Outcome, traced: Fold) -> Iterator[DayRow]:
        """The days that a daily fee adds up; for a success fee, the value and the mark on each day."""
        for total in self._sums:
            yield from (self._day_row(step.naming.day or 0, step) for step in _day_steps(total))
        if outcome.settlement.fee == "success":
            yield from self._period(outcome.settlement, traced)

    def _period(self, settlement: Settlement, traced: Fold) -> Iterator[DayRow]:
        engagement = self._fold.account.engagement_on(settlement.first)
        if engagement is None:
            return
        for day in range(settlement.first, min(settlement.day, engagement.last) + 1):
            try:
                covered = engagement.portfolios(settlement.first)
                row = self._day_row(day, traced.values.value(day, settlement.currency, covered, CORRECTED_VALUE))
                standing = engagement.standing(self._fold, day)
            except Gap:
                continue  # The fee does not need this day, or it would be blocked.
            # On its own date the steps give the mark before the fee, which a standing no longer shows.
            hwm, inv, pnl = (_shown(figure) if day < settlement.day else None for figure in standing[2:])
            yield replace(row, hwm=hwm, inv=inv, pnl=pnl)

    def _day_row(self, day: Day, value: Decimal) -> DayRow:
        events = _sources(value)
        self.events |= {event.id: event for event in events}
        figures = notation.in_figures(value, through=lambda step: not step.naming.see)
        return DayRow(as_date(day), notation.shown(value), figures, tuple(event.id for event in events))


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
    return f"max(0, {value.naming.label.symbol}({'d' if value.naming.day == day.naming.day else 'p(d)'}))"


def _sources(node: Operand) -> list[Event]:
    events = {each.source.event.id: each.source.event for each in nodes_under(node) if each.operation == "given"}
    return sorted(events.values(), key=lambda event: (event.date, event.id))


def _date(step: Traced) -> object:
    return as_date(step.naming.day or 1)


def _shown(value: Decimal | None) -> Decimal | None:
    return None if value is None else notation.shown(value)


def _unit(step: Traced) -> str:
    unit, currency = step.naming.label.unit, step.naming.currency
    return {"money": currency or "", "money-days": f"{currency}·days", "percent": "%"}.get(unit, unit)


def _nearest(fold: Fold, key: Key) -> str:
    days = sorted((day for fee, day in fold.account.settlements if fee == key[0]), key=lambda day: abs(day - key[1]))
    if not days:
        return "`feeledger fees` lists the fees that it has"
    return "the nearest settle on " + " and ".join(str(as_date(day)) for day in sorted(days[:2]))
