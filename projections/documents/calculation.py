"""A workpaper's sheets of days and of steps: where each named figure goes, and the formula in its cell."""

from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import NamedTuple

from ledger.account.charges import Key
from ledger.days import Day, as_date
from ledger.formula import notation
from ledger.formula.tracing import Operand, Traced
from ledger.money import rounded
from projections.documents.cells import BAND, MONEY, MUTED, TOTAL, WRAPPED, Cell, Column, Live, Sheet, Style
from projections.documents.formulas import CellFormulas
from projections.documents.scope import Scope
from projections.documents.trees import Trees, beside, steps_in
from projections.documents.wording import fee_title, occasion

_VALUE, _BASE, _BILLED = 1, 5, 6
_FIGURE = 3
_FORMULA_SHOWN = 220


class _Billing(NamedTuple):
    """A day of a daily fee: the step billed, and the value that it is taken from."""

    key: Key
    billed: Traced
    base: Traced


class Calculation:
    """A dated step is worked out in one cell, its home, and any other row that shows it refers there.

    A step with no date belongs to its fee, and is worked out in that fee's own rows.
    """

    def __init__(self, scope: Scope, trees: Trees, formulas: CellFormulas, steps: Sheet, days: Sheet) -> None:
        self._scope, self._language, self._trees, self._formulas = scope, scope.language, trees, formulas
        self._steps, self._days = steps, days
        self._homes: dict[Hashable, Cell] = {}
        self._dues: dict[int, Cell] = {}
        self._billings = dict(self._billed_days())
        listed = sorted({*trees.values, *self._billings})
        self._row_of = {day: row for row, day in enumerate(listed, 1)}
        for day in listed:
            for column, step in self._day_steps(day):
                self._homes.setdefault(trees.shape(step), Cell(days, self._row_of[day], column))
        self._write_steps()
        self._write_days()

    def due(self, key: Key) -> Cell:
        return self._dues[id(self._trees.dues[key])]

    def _billed_days(self) -> Iterator[tuple[Day, _Billing]]:
        taken: dict[Day, Traced] = {}
        for key, due in self._trees.dues.items():
            pending = [due]
            while pending:
                step = pending.pop()
                if step.caption.label.daily:
                    for billed in steps_in(step.operands[0]):
                        if taken.setdefault(day := billed.caption.day or 0, billed) is not billed:
                            raise RuntimeError(f"{as_date(day)} is billed twice, and the sheet of days has one row")
                        yield day, _Billing(key, billed, next(steps_in(billed.operands[0])))
                elif step.caption.day is None:
                    pending += steps_in(step.operands[0])

    def _day_steps(self, day: Day) -> Iterator[tuple[int, Traced]]:
        if isinstance(value := self._trees.values.get(day), Traced):
            yield _VALUE, value
        if billing := self._billings.get(day):
            yield from ((_BASE, billing.base), (_BILLED, billing.billed))

    def _home(self, step: Traced) -> Cell | None:
        # Two fees may be worked out alike, as two entry fees of 0 are, and each is still its own.
        return self._dues.get(id(step)) or self._homes.get(self._trees.shape(step))

    def _is_elsewhere(self, step: Traced) -> bool:
        return id(step) in self._dues or (step.caption.day is not None and self._trees.shape(step) in self._homes)

    def _rows_of(self, due: Traced) -> Iterator[Traced]:
        """A fee's steps, each once and after those that it uses."""
        seen: set[Hashable] = set()
        pending = [(due, False)]
        while pending:
            step, ready = pending.pop()
            if ready:
                yield step
            elif (shape := self._trees.shape(step)) not in seen:
                seen.add(shape)
                pending.append((step, True))
                if not (self._is_elsewhere(step) or step.caption.label.daily):
                    used = [*steps_in(step.operands[0]), *beside(step)]
                    used = [each for each in used if not (step.caption.see and self._home(each))]
                    pending += [(each, False) for each in reversed(used)]

    def _write_steps(self) -> None:
        words, sheet, row = self._language.words, self._steps, 1
        columns = [Column(words("Step"), 46), Column(words("Symbol"), 31), Column(words("Formula"), 50)]
        columns += [Column(words("Figure"), 22, True), Column(words("Unit"), 11), Column(words("Remarks"), 46)]
        sheet.table(columns)
        for key, due in self._trees.dues.items():
            settlement, title = self._scope.schedule.settlements[key], fee_title(self._language, key)
            earlier = (
                words("It lies before the range, whose figures build on it.") if key[1] < self._scope.first else ""
            )
            remarks = [occasion(self._language, settlement), *map(self._language.say, settlement.notes), earlier]
            sheet.paragraph(row, title, BAND)
            sheet.paragraph(row + 1, " ".join(filter(None, remarks)), MUTED)
            row += 2
            own: dict[Hashable, Cell] = {}
            for step in self._rows_of(due):
                cell = Cell(sheet, row, _FIGURE)
                self._write_step(step, cell, own, title, TOTAL if step is due else {})
                own[self._trees.shape(step)] = cell
                self._homes.setdefault(self._trees.shape(step), cell)
                row += 1
            self._dues[id(due)] = Cell(sheet, row - 1, _FIGURE)
            row += 1

    def _write_step(self, step: Traced, cell: Cell, own: dict[Hashable, Cell], fee: str, style: Style) -> None:
        language, caption, body = self._language, step.caption, step.operands[0]
        symbol = language.formula(notation.symbol_of(step))
        remarks = [language.say(note) for note in dict.fromkeys(caption.notes)]
        formula = language.formula(notation.in_symbols(body)) if isinstance(body, Traced) else ""

        def place(used: Traced) -> Cell | None:
            return self._dues.get(id(used)) or own.get(self._trees.shape(used)) or self._home(used)

        days = [each.caption.day or 0 for each in steps_in(body)] if caption.label.daily else []
        if self._is_elsewhere(step):
            figure = self._formulas.live(step, cell.sheet, self._home)
        elif caption.label.daily:
            top = Cell(self._days, self._row_of[days[0]], _BILLED)
            figure = Live(f"SUM({top.down_to(self._row_of[days[-1]], cell.sheet)})", step)
        else:
            figure = self._formulas.live(body, cell.sheet, place, f"{fee}: {symbol}")
        if caption.label.daily:
            dates = {"first": as_date(days[0]), "last": as_date(days[-1])}
            formula = language.words("Days billed: {count}, {first} – {last}", count=len(days), **dates)
        elif caption.see:
            formula = language.words("From the calculation of {day}", day=as_date(caption.see[1]))
        if len(formula) > _FORMULA_SHOWN:
            formula = formula[:_FORMULA_SHOWN].rpartition(" ")[0] + " …"
        sheet, row = cell.sheet, cell.row
        sheet.put(row, 0, language.say(caption.label.name), WRAPPED | style)
        sheet.put(row, 1, symbol, style)
        sheet.put(row, 2, formula, MUTED | style | {"bold": False})
        cell.put(figure, style | {"num_format": _pattern(step)})
        sheet.put(row, 4, language.unit(notation.unit_of(step)), style)
        sheet.put(row, 5, " ".join(remarks), MUTED | style | {"bold": False})

    def _write_days(self) -> None:
        language, words, sheet = self._language, self._language.words, self._days
        columns = [Column(words("Date"), 13), Column(words("Value before the day's fees"), 22, True)]
        columns += [Column(words("Currency"), 10), Column(words("Daily fee"), 52), Column(words("Billed on"), 52)]
        columns += [Column(words("Figure"), 20, True), Column(words("Value billed for the day"), 20, True)]
        sheet.table([*columns, Column(words("Remarks"), 36)])
        above: dict[int, tuple[Operand, Cell]] = {}
        for day, row in self._row_of.items():
            sheet.put(row, 0, as_date(day))
            for column, step in self._day_steps(day):
                cell, name = Cell(sheet, row, column), language.formula(notation.symbol_of(step))
                node = step.operands[0] if self._home(step) == cell else step
                running = self._formulas.continued(node, *above[column], self._home) if column in above else None
                cell.put(running or self._formulas.live(node, sheet, self._home, name), MONEY)
                above[column] = node, cell
            if isinstance(value := self._trees.values.get(day), str):
                sheet.put(row, 7, language.say(value), MUTED)
            elif isinstance(value, Traced):
                sheet.put(row, 2, value.caption.currency)
            if billing := self._billings.get(day):
                sheet.put(row, 3, fee_title(language, billing.key))
                base = billing.base.caption
                said = language.say(base.label.name), language.say(as_date(base.day or day)), base.currency or ""
                sheet.put(row, 4, ", ".join(said))


def _pattern(step: Traced) -> str:
    """Four places where two would hide something, and padding to keep the points in line."""
    if step.caption.label.unit == "days":
        return "0_._0_0_0_0"
    if step.caption.label.unit == "share":
        return "0.000000"
    return "#,##0.00_0_0" if Decimal(step) == rounded(step) else "#,##0.0000"
