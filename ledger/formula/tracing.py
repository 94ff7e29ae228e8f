"""A calculation that records its own tree.

A `Traced` is a `Decimal` that remembers how it was made, so the fee code runs on it unchanged.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from ledger.days import Day
from ledger.events import Event
from ledger.formula.calculator import PLAIN, Calculator, Label
from ledger.phrases import Phrase, filled

Operand = Decimal | int


@dataclass(frozen=True, slots=True)
class EventField:
    event: Event
    field: str


@dataclass(frozen=True, slots=True)
class Caption:
    """The arguments of `Calculator.step`."""

    label: Label
    day: Day | None
    currency: str | None
    notes: Sequence[str]
    events: Sequence[Event]
    see: tuple[str, Day] | None
    beside: Sequence[Decimal]


class Traced(Decimal):
    """`operation` is one of + - * / neg sum max min percent round if, or `given` (a leaf, with its
    `source`), or `step` (its one operand, with a `caption`). An operand that is no `Traced` is a constant.

    Equal figures are equal and hash alike, as decimals do: tell nodes apart by `id()`.
    """

    __slots__ = ("caption", "operands", "operation", "source")
    operation: str
    operands: tuple[Operand, ...]
    source: EventField
    caption: Caption

    def __add__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__add__(self, other), "+", self, other)

    def __radd__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__radd__(self, other), "+", other, self)

    def __sub__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__sub__(self, other), "-", self, other)

    def __rsub__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__rsub__(self, other), "-", other, self)

    def __mul__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__mul__(self, other), "*", self, other)

    def __rmul__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__rmul__(self, other), "*", other, self)

    def __truediv__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__truediv__(self, other), "/", self, other)

    def __rtruediv__(self, other: Operand, /) -> "Traced":
        return _node(Decimal.__rtruediv__(self, other), "/", other, self)

    def __neg__(self) -> "Traced":
        return _node(Decimal.__neg__(self), "neg", self)


def _node(value: Decimal, operation: str, *operands: Operand) -> Traced:
    node = Traced(value)
    node.operation, node.operands = operation, operands
    return node


def rebuilt(node: Traced, operands: Sequence[Operand]) -> Traced:
    """The same operation on other operands, which must come to the same figure."""
    return _node(node, node.operation, *operands)


class Tracing(Calculator):
    traced = True

    def __init__(self, editable: bool = False, mark: tuple[str, Phrase] | None = None) -> None:
        self.editable, self._mark = editable, mark

    def marking(self, mark: str, name: Phrase) -> "Tracing":
        return Tracing(self.editable, (mark, name))

    def given(self, value: Decimal, event: Event, field: str) -> Decimal:
        node = _node(value, "given")
        node.source = EventField(event, field)
        return node

    def step(
        self,
        label: Label,
        value: Decimal,
        day: Day | None = None,
        *,
        currency: str | None = None,
        notes: Sequence[str] = (),
        events: Sequence[Event] = (),
        see: tuple[str, Day] | None = None,
        beside: Sequence[Decimal] = (),
    ) -> Decimal:
        if self._mark:
            mark, name = self._mark
            label = replace(label, symbol=f"{label.symbol}.{mark}", name=filled(name, step=label.name))
        node = _node(value, "step", value)
        node.caption = Caption(label, day, currency, notes, events, see, beside)
        return node

    def total(self, values: Sequence[Decimal]) -> Decimal:
        if len(values) == 1:
            return values[0]
        value = PLAIN.total([Decimal(item) for item in values])
        return _node(value, "sum", *values) if values else value

    def greatest(self, first: Decimal, second: Decimal) -> Decimal:
        return _node(PLAIN.greatest(first, second), "max", first, second)

    def least(self, first: Decimal, second: Decimal) -> Decimal:
        return _node(PLAIN.least(first, second), "min", first, second)

    def percent(self, rate: Decimal) -> Decimal:
        return _node(PLAIN.percent(Decimal(rate)), "percent", rate)

    def rounded(self, value: Decimal) -> Decimal:
        return _node(PLAIN.rounded(value), "round", value)

    def if_positive(self, test: Decimal, then: Decimal, otherwise: Decimal) -> Decimal:
        return _node(PLAIN.if_positive(test, then, otherwise), "if", test, then, otherwise)


TRACING = Tracing()


def nodes_under(root: Operand) -> Iterator[Traced]:
    """Every node of a tree once, the root included, in no stated order."""
    seen: set[int] = set()
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, Traced) and id(node) not in seen:
            seen.add(id(node))
            pending.extend(node.operands)
            yield node
