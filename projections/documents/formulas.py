"""A traced calculation as spreadsheet formulas. Nothing here knows one fee from another."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from decimal import Decimal
from functools import cached_property

from ledger.events import TariffTerms
from ledger.formula import notation
from ledger.formula.tracing import Operand, Traced
from ledger.money import denoised, plain, rounded
from projections.documents.cells import MONEY, MUTED, Cell, Column, Live, Sheet
from projections.documents.trees import Trees
from projections.locale import Language

#: The significant digits of a spreadsheet's binary float.
DIGITS_KEPT = 15
#: A longer sum is listed row by row and added up as a range, which no limit on a formula's length reaches.
TERMS_INLINE = 8

_FORMULA_LENGTH = 8192
_SIGN_PLACES = 9  # Finer than a day's fee on 0.01, and coarser than the noise of an emptied account.
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2}
_ATOM = 3

#: The cell that holds a node, if it has one.
Places = Callable[[Traced], Cell | None]


class CellFormulas:
    def __init__(
        self,
        trees: Trees,
        inputs: Mapping[tuple[str, str], Cell],
        language: Language,
        new_sheet: Callable[[str], Sheet],
    ) -> None:
        self._trees, self._inputs, self._language, self._new_sheet = trees, inputs, language, new_sheet
        self._listed: dict[Hashable, Cell] = {}
        self._next_row = 1
        money = [
            abs(Decimal(node))
            for node in trees.nodes
            if (node.operation == "given" and not isinstance(node.source.event, TariffTerms))
            or (node.operation == "step" and node.caption.label.unit == "money")
        ]
        whole_digits = max(money, default=Decimal(1)).adjusted() + 1
        #: The decimal places that a float of the largest figure gets right, with one to spare.
        self.sound_places = min(DIGITS_KEPT - 1 - whole_digits, _SIGN_PLACES)

    def live(self, node: Operand, sheet: Sheet, places: Places, name: str = "") -> Live:
        """The formula for a node, as written on `sheet`. `name` labels the terms of its long sums."""
        formula = self._written(node, sheet, places, name)[0]
        if len(formula) >= _FORMULA_LENGTH:
            raise RuntimeError(f"the formula of {name} has {len(formula)} characters, more than a cell takes")
        return Live(formula, node)

    def continued(self, total: Operand, earlier: Operand, cell: Cell, places: Places) -> Live | None:
        """A long sum as an `earlier` one, which is in `cell`, and a few more terms; None if it is not that.

        A value carried from day to day would otherwise list all its flows again on each.
        """
        if not (isinstance(total, Traced) and isinstance(earlier, Traced)):
            return None
        if {total.operation, earlier.operation} != {"sum"} or len(total.operands) <= TERMS_INLINE:
            return None
        had, more = Counter(map(self._trees.shape, earlier.operands)), []
        for term in total.operands:
            if had[shape := self._trees.shape(term)]:
                had[shape] -= 1
            else:
                more.append(term)
        if had.total() or len(more) > TERMS_INLINE:
            return None
        terms = [self.live(term, cell.sheet, places).formula for term in more]
        return Live(_added([cell.seen_from(cell.sheet), *terms]), total)

    def _written(self, node: Operand, sheet: Sheet, places: Places, name: str) -> tuple[str, int]:
        """The text, and how tightly it binds."""

        def part(operand: Operand, at_least: int = 0) -> str:
            text, binding = self._written(operand, sheet, places, name)
            return text if binding >= at_least else f"({text})"

        if not isinstance(node, Traced):
            return plain(Decimal(node)), _ATOM if node >= 0 else 1
        operands = node.operands
        match node.operation:
            case "given":
                return self._inputs[node.source.event.id, node.source.field].seen_from(sheet), _ATOM
            case "step":
                cell = places(node)
                return (cell.seen_from(sheet), _ATOM) if cell else self._written(operands[0], sheet, places, name)
            case "+" | "-" | "*" | "/" as sign:
                binding = _BINDING[sign]
                return part(operands[0], binding) + sign + part(operands[1], binding + (sign in "-/")), binding
            case "neg":
                return "-" + part(operands[0], 2), 1
            case "sum" if len(operands) > TERMS_INLINE:
                top = self._list(node, places, name)
                return f"SUM({top.down_to(top.row + len(operands) - 1, sheet)})", _ATOM
            case "sum":
                return _added([part(operand) for operand in operands]), 1
            case "percent":
                return f"{part(operands[0], 2)}/100", 2
            case "round":
                return f"ROUND(ROUND({part(operands[0])},{self._noise_places(Decimal(operands[0]))}),2)", _ATOM
            case "if":
                test, then, otherwise = map(part, operands)
                return f"IF(ROUND({test},{self._sign_places(Decimal(operands[0]))})>0,{then},{otherwise})", _ATOM
            case "max" | "min":
                return f"{node.operation.upper()}({','.join(map(part, operands))})", _ATOM
        raise RuntimeError(f"a workpaper has no formula for the operation {node.operation}")

    def _noise_places(self, exact: Decimal) -> int:
        """Where to cut a float's noise off: an exact half must go up, and a figure just below it not."""
        places = max(self.sound_places, 3)
        while places < DIGITS_KEPT and rounded(rounded(exact, Decimal(1).scaleb(-places))) != rounded(exact):
            places += 1
        return places

    def _sign_places(self, exact: Decimal) -> int:
        """A result that just meets a soft hurdle, or a sum on a band's bound, must not pass it by a float's noise."""
        places = max(self.sound_places, 3)
        while places < DIGITS_KEPT and denoised(exact) > 0 and not rounded(exact, Decimal(1).scaleb(-places)):
            places += 1
        return places

    def _list(self, total: Traced, places: Places, name: str) -> Cell:
        """The first of the rows that hold a sum's terms."""
        shape = self._trees.shape(total)
        if shape not in self._listed:
            top = self._listed[shape] = Cell(self._sheet, self._next_row, 2)
            self._next_row += len(total.operands) + 1
            for row, term in enumerate(total.operands, top.row):
                top.sheet.put(row, 0, name)
                top.sheet.put(row, 1, self._language.formula(notation.in_symbols(term)), MUTED)
                top.sheet.put(row, 2, self.live(term, top.sheet, places, name), MONEY)
        return self._listed[shape]

    @cached_property
    def _sheet(self) -> Sheet:
        words = self._language.words
        sheet = self._new_sheet(words("Long sums"))
        sheet.table([Column(words("Part of"), 62), Column(words("Formula"), 70), Column(words("Figure"), 22, True)])
        return sheet


def _added(terms: list[str]) -> str:
    return "+".join(terms).replace("+-", "-")
