"""A workpaper's sheets of inputs: the events, valuations, exchange rates and terms that its formulas read."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from ledger.events import AccountEvent, Event, FeeRecord, FxRate, TariffTerms, Valuation
from ledger.money import ROUBLE, plain
from projections.documents.cells import INPUT, MUTED, WRAPPED, Cell, Column, Sheet, Style
from projections.documents.scope import Scope
from projections.documents.trees import Trees
from projections.documents.wording import particulars
from projections.locale.terms import terms_listed


class Inputs:
    """`cells` gives the cell of each figure, by its event's id and its field."""

    def __init__(self, scope: Scope, trees: Trees, new_sheet: Callable[[str], Sheet]) -> None:
        self._language = language = scope.language
        self.cells: dict[tuple[str, str], Cell] = {}
        sources = [node.source for node in trees.nodes if node.operation == "given"]
        self._read = {(source.event.id, source.field) for source in sources}
        in_force = [event for events in scope.schedule.history.in_force.values() for event in events]
        events = [event for event in in_force if scope.first <= event.date.toordinal() <= scope.last]
        events += [*scope.terms, *(source.event for source in sources)]
        events += [cause for key in trees.dues for cause in scope.schedule.settlements[key].causes]
        events = sorted({event.id: event for event in events}.values(), key=lambda event: (event.date, event.id))
        own = [event for event in events if isinstance(event, AccountEvent) and not isinstance(event, Valuation)]
        self._events(new_sheet(language.words("Events")), own)
        self._valuations(new_sheet(language.words("Valuations")), [e for e in events if isinstance(e, Valuation)])
        if rates := [event for event in events if isinstance(event, FxRate)]:
            self._rates(new_sheet(language.words("Rates")), rates)
        self._terms(new_sheet(language.words("Terms")), [e for e in events if isinstance(e, TariffTerms)])

    def _columns(self, *fields: tuple[str, int]) -> list[Column]:
        numeric = ("amount", "debt", "reserved", "rate")
        return [Column(self._language.title(field, "field"), width, field in numeric) for field, width in fields]

    def _figure(self, cell: Cell, event: Event, field: str, value: Decimal, places: int = 2) -> None:
        places = min(max(places, len(plain(value).partition(".")[2])), 10)
        style: Style = {"num_format": f"#,##0.{'0' * places}"}
        self.cells[event.id, field] = cell
        cell.put(value, style | INPUT if (event.id, field) in self._read else style)

    def _events(self, sheet: Sheet, events: Sequence[Event]) -> None:
        columns = self._columns(("date", 13), ("type", 30), ("amount", 18), ("currency", 10), ("portfolio", 14))
        columns += [Column(self._language.words("Particulars"), 56), *self._columns(("id", 40), ("note", 30))]
        sheet.table(columns)
        fields = ("amount", "interest")
        listed = [
            (each, field) for each in events for field in fields if field == "amount" or getattr(each, field, None)
        ]
        for row, (event, field) in enumerate(listed, 1):
            sheet.put(row, 0, event.date)
            sheet.put(row, 1, self._language.title(*((event.type, "event") if field == "amount" else (field, "field"))))
            if (amount := getattr(event, field, None)) is not None:
                self._figure(Cell(sheet, row, 2), event, field, amount)
            sheet.put(row, 3, ROUBLE if isinstance(event, FeeRecord) else getattr(event, "currency", None))
            sheet.put(row, 4, getattr(event, "portfolio", None))
            sheet.put(row, 5, particulars(self._language, event), WRAPPED)
            self._origin(sheet, row, 6, event)

    def _valuations(self, sheet: Sheet, valuations: Sequence[Valuation]) -> None:
        columns = self._columns(("date", 13), ("portfolio", 14), ("amount", 18), ("debt", 17), ("reserved", 15))
        columns += [*self._columns(("currency", 10)), Column(self._language.words("Particulars"), 24)]
        sheet.table([*columns, *self._columns(("id", 40), ("note", 30))])
        for row, valuation in enumerate(valuations, 1):
            sheet.put(row, 0, valuation.date)
            sheet.put(row, 1, valuation.portfolio)
            for column, field in enumerate(("amount", "debt", "reserved"), 2):
                if getattr(valuation, field) or field == "amount":
                    self._figure(Cell(sheet, row, column), valuation, field, getattr(valuation, field))
            sheet.put(row, 5, valuation.currency)
            sheet.put(row, 6, particulars(self._language, valuation))
            self._origin(sheet, row, 7, valuation)

    def _rates(self, sheet: Sheet, rates: Sequence[FxRate]) -> None:
        sheet.table(self._columns(("date", 13), ("currency", 10), ("rate", 14), ("id", 40), ("note", 30)))
        for row, rate in enumerate(rates, 1):
            sheet.put(row, 0, rate.date)
            sheet.put(row, 1, rate.currency)
            self._figure(Cell(sheet, row, 2), rate, "rate", rate.rate, places=4)
            self._origin(sheet, row, 3, rate)

    def _terms(self, sheet: Sheet, events: Sequence[TariffTerms]) -> None:
        words = self._language.words
        columns = [Column(words("In force from"), 13), Column(words("Tariff"), 22), Column(words("Term"), 38)]
        columns += [Column(words("Setting"), 24, numeric=True), Column("", 5)]
        sheet.table([*columns, *self._columns(("id", 40), ("note", 30))])
        listed = [(event, term) for event in events for term in terms_listed(self._language, event.terms)]
        for row, (event, term) in enumerate(listed, 1):
            sheet.put(row, 0, event.date)
            sheet.put(row, 1, event.tariff)
            sheet.put(row, 2, term.name)
            if isinstance(term.value, Decimal):
                self._figure(Cell(sheet, row, 3), event, term.field, term.value)
                sheet.put(row, 4, "%")
            else:
                sheet.put(row, 3, term.value, {"align": "right"})
            self._origin(sheet, row, 5, event)

    def _origin(self, sheet: Sheet, row: int, column: int, event: Event) -> None:
        sheet.put(row, column, event.id, MUTED)
        sheet.put(row, column + 1, event.note, MUTED)
