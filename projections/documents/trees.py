"""The traced calculations that a workpaper rebuilds: the range's fees, and all that they build on."""

from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal

from ledger.account.charges import Key, in_order, net
from ledger.account.fold import Fold
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.formula.tracing import TRACING, Operand, Traced, Tracing
from projections.documents.scope import Scope


class Trees:
    """`dues` has each fee to rebuild, oldest first; `values` each day's value, or why there is none."""

    def __init__(self, scope: Scope) -> None:
        schedule = scope.schedule
        self._scope = scope
        self._fold = Fold(schedule, Tracing(editable=True))
        self._shape_of: dict[int, int] = {}
        self._shapes: dict[Hashable, int] = {}
        #: Every node, each after its operands.
        self.nodes: list[Traced] = []
        self.dues: dict[Key, Traced] = {}
        self._wanted = [line.key for line in reversed(scope.fees) if line.due is not None]
        self._add_dues()
        days = range(scope.first, min(scope.last, schedule.timeline.closed) + 1)
        self.values = {day: self._value(day) for day in days}
        self._add(value for value in self.values.values() if isinstance(value, Traced))
        self._add_dues()
        self.dues = {key: self.dues[key] for key in sorted(self.dues, key=in_order)}
        keys = {*self.dues, *(line.key for line in scope.fees)} & schedule.records.keys()
        self.charged = {key: net(schedule.records[key], TRACING) for key in keys}
        self._add(self.charged.values())
        waivers = {line.key: schedule.waivers[line.key] for line in scope.fees if line.waived is not None}
        #: The sum of a fee's waivers, unless one of them gives up the whole of it.
        self.waived = {
            key: TRACING.total([TRACING.given(each.amount, each, "amount") for each in own if each.amount])
            for key, own in waivers.items()
            if all(each.amount for each in own)
        }
        self._add(self.waived.values())

    def shape(self, node: Operand) -> Hashable:
        """Alike for nodes that work the same figure out in the same way from the same events."""
        return self._shape_of[id(node)] if isinstance(node, Traced) else str(node)

    def _value(self, day: Day) -> Decimal | str:
        try:
            return self._fold.values.value(day, self._fold.timeline.on(day).currency)
        except MissingData as missing:
            return missing.reason

    def _add_dues(self) -> None:
        while self._wanted:
            key = self._wanted.pop()
            if key in self.dues:
                continue
            due, plain = self._fold.outcome(key).due, self._scope.fold.outcome(key).due
            if due != plain:
                raise RuntimeError(f"the workpaper's {key[0]} fee of {as_date(key[1])} ends on {due}, not {plain}")
            if isinstance(due, Traced):
                self.dues[key] = due
                self._add([due])

    def _add(self, roots: Iterable[Operand]) -> None:
        # A loop, since the mark of a long history is a deeper tree than recursion allows.
        pending = [(root, False) for root in roots]
        while pending:
            node, ready = pending.pop()
            if not isinstance(node, Traced) or id(node) in self._shape_of:
                continue
            if not ready:
                pending += [(node, True), *((each, False) for each in (*node.operands, *beside(node)))]
                continue
            self._shape_of[id(node)] = self._shapes.setdefault(self._structure(node), len(self._shapes))
            self.nodes.append(node)
            if node.operation == "step" and node.caption.see:
                self._wanted.append(node.caption.see)

    def _structure(self, node: Traced) -> Hashable:
        if node.operation == "given":
            return node.source.event.id, node.source.field
        operands = tuple(map(self.shape, node.operands))
        if node.operation != "step":
            return node.operation, operands
        return node.caption.label, node.caption.day, node.caption.currency, node.caption.see, operands


def beside(node: Traced) -> list[Traced]:
    return [each for each in node.caption.beside if isinstance(each, Traced)] if node.operation == "step" else []


def steps_in(node: Operand) -> Iterator[Traced]:
    """The named steps that an expression is made of, left to right."""
    if isinstance(node, Traced):
        if node.operation == "step":
            yield node
        else:
            for operand in node.operands:
                yield from steps_in(operand)
