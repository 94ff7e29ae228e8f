"""Keeping an old account's explanation short: the flows before a fee's period become one step."""

from decimal import Decimal

from ledger.days import Day, as_date
from ledger.events import AccountEvent
from ledger.formula.calculator import Label
from ledger.formula.tracing import TRACING, Operand, Traced, nodes_under, rebuilt
from ledger.phrases import coded, filled, phrase

_WRITTEN_OUT = 8
_NAME = phrase("Earlier flows, taken together")
_LISTED = coded("flows_listed", "Flows: {count}, from {first} to {last}; the day-by-day rows list them.")


class EarlierFlows:
    """`listed` has, by the `id()` of each step made here, the flows that it stands for and their days."""

    def __init__(self, before: Day) -> None:
        self._before = before
        self._steps: dict[tuple[str, ...], Decimal] = {}
        self.listed: dict[int, list[tuple[Day, Decimal]]] = {}

    def summed(self, node: Operand, currency: str | None) -> Operand:
        """The same expression, with one step in place of the earlier flows of each long sum."""
        if not isinstance(node, Traced) or node.operation in ("given", "step"):
            return node
        flows = [self._flow(term) for term in node.operands] if node.operation == "sum" else []
        if sum(map(bool, flows)) <= _WRITTEN_OUT:
            return rebuilt(node, [self.summed(operand, currency) for operand in node.operands])
        terms = list(zip(flows, node.operands, strict=True))
        earlier = [(flow, term) for flow, term in terms if flow and isinstance(term, Traced)]
        return rebuilt(node, [self._step(earlier, currency), *(term for flow, term in terms if not flow)])

    def _step(self, flows: list[tuple[AccountEvent, Traced]], currency: str | None) -> Decimal:
        ids = tuple(flow.id for flow, _ in flows)
        if ids not in self._steps:
            label = Label(f"Σflow.earlier.{len(self._steps) + 1}", _NAME)
            note = filled(_LISTED, count=len(flows), first=flows[0][0].date, last=flows[-1][0].date)
            total = TRACING.total([term for _, term in flows])
            step = self._steps[ids] = TRACING.step(label, total, currency=currency, notes=[note])
            self.listed[id(step)] = [(flow.date.toordinal(), term) for flow, term in flows]
        return self._steps[ids]

    def _flow(self, term: Operand) -> AccountEvent | None:
        """The event that a term is the sum of, if that is a flow of an earlier day."""
        own = []
        for node in nodes_under(term):
            if node.operation == "step":
                return None
            if node.operation == "given" and isinstance(node.source.event, AccountEvent):
                own.append(node.source.event)
        return own[0] if len(own) == 1 and own[0].date < as_date(self._before) else None
