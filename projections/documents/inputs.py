"""A workpaper's sheets of inputs: the events, valuations, rates, indices and terms that its formulas read."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from ledger.events import AccountEvent, Event, FeeWaiver, FxRate, IndexValue, Takeover, TariffTerms, Valuation
from ledger.money import plain
from ledger.store.recorder import BATCH
from ledger.store.schema import Row
from ledger.store.sources import place_and_reason
from projections.documents.cells import INPUT, MUTED, WRAPPED, Cell, Column, Sheet, Style
from projections.documents.scope import Scope
from projections.documents.trees import Trees
from projections.documents.wording import TAKEOVER_FIGURES, event_title, moment, particulars


class Inputs:
    """`cells` gives the cell of each figure, by its event's id and its field."""

    def __init__(self, scope: Scope, trees: Trees, new_sheet: Callable[[str], Sheet]) -> None:
        self._scope = scope
        self._language = language = scope.language
        self.cells: dict[tuple[str, str], Cell] = {}
        sources = [node.source for node in trees.nodes if node.operation == "given"]
        self._read = {(source.event.id, source.field) for source in sources}
        in_force = [event for events in scope.schedule.history.in_force.values() for event in events]
        events = [event for event in in_force if scope.first <= event.date.toordinal() <= scope.last]
        events += [*scope.terms, *(source.event for source in sources)]
        events += [takeover] if (takeover := scope.schedule.timeline.takeover) else []
        events += [cause for key in trees.dues for cause in scope.schedule.settlements[key].causes]
        keys = {*trees.dues, *(line.key for line in scope.fees)}
        for by_key in (scope.schedule.waivers, scope.schedule.records):
            events += [event for key in keys for event in by_key.get(key, ())]
        events = sorted({event.id: event for event in events}.values(), key=lambda event: (event.date, event.id))
        self._stored: dict[str, Row] = {}
        for start in range(0, len(events), BATCH):
            self._stored |= scope.view.recorder.rows_by_id([event.id for event in events[start : start + BATCH]])
        own = [e for e in events if isinstance(e, AccountEvent | FeeWaiver) and not isinstance(e, Valuation)]
        self._events(new_sheet(language.words("Events")), own)
        self._valuations(new_sheet(language.words("Valuations")), [e for e in events if isinstance(e, Valuation)])
        if rates := [event for event in events if isinstance(event, FxRate)]:
            self._series(new_sheet(language.words("Rates")), rates, ("currency", 10), ("rate", 14), places=4)
        if indices := [event for event in events if isinstance(event, IndexValue)]:
            self._series(new_sheet(language.words("Indices")), indices, ("index", 22), ("value", 16))
        self._terms(new_sheet(language.words("Terms")), [e for e in events if isinstance(e, TariffTerms)])

    def _columns(self, *fields: tuple[str, int]) -> list[Column]:
        numeric = ("amount", "debt", "reserved", "rate", "value")
        return [Column(self._language.title(field, "field"), width, field in numeric) for field, width in fields]

    def _figure(self, cell: Cell, event: Event, field: str, value: Decimal, places: int = 2) -> None:
        places = min(max(places, len(plain(value).partition(".")[2])), 10)
        style: Style = {"num_format": f"#,##0.{'0' * places}"}
        self.cells[event.id, field] = cell
        cell.put(value, style | INPUT if (event.id, field) in self._read else style)

    def _events(self, sheet: Sheet, events: Sequence[Event]) -> None:
        columns = self._columns(("date", 13), ("type", 30), ("amount", 18), ("currency", 10), ("portfolio", 14))
        columns += [Column(self._language.words("Particulars"), 56), *self._origin_columns()]
        sheet.table(columns)
        listed = [(event, field) for event in events for field in _lines_of(event)]
        for row, (event, field) in enumerate(listed, 1):
            sheet.put(row, 0, event.date)
            title = event_title(self._language, event.type, event.id)
            sheet.put(row, 1, title if field == "amount" else self._language.title(field, "field"))
            if (amount := getattr(event, field, None)) is not None:
                self._figure(Cell(sheet, row, 2), event, field, amount)
                sheet.put(row, 3, self._currency_of(event))
            else:
                sheet.put(row, 3, getattr(event, "currency", None))
            sheet.put(row, 4, getattr(event, "portfolio", None))
            sheet.put(row, 5, particulars(self._language, event), WRAPPED)
            self._origin(sheet, row, 6, event)

    def _currency_of(self, event: Event) -> str:
        if isinstance(event, Takeover):
            return self._scope.schedule.timeline.on(event.date.toordinal()).currency
        return getattr(event, "currency", self._scope.currency)

    def _valuations(self, sheet: Sheet, valuations: Sequence[Valuation]) -> None:
        columns = self._columns(("date", 13), ("portfolio", 14), ("amount", 18), ("debt", 17), ("reserved", 15))
        columns += [*self._columns(("currency", 10)), Column(self._language.words("Particulars"), 24)]
        sheet.table([*columns, *self._origin_columns()])
        for row, valuation in enumerate(valuations, 1):
            sheet.put(row, 0, valuation.date)
            sheet.put(row, 1, valuation.portfolio)
            for column, field in enumerate(("amount", "debt", "reserved"), 2):
                if getattr(valuation, field) or field == "amount":
                    self._figure(Cell(sheet, row, column), valuation, field, getattr(valuation, field))
            sheet.put(row, 5, valuation.currency)
            sheet.put(row, 6, particulars(self._language, valuation))
            self._origin(sheet, row, 7, valuation)

    def _series(
        self, sheet: Sheet, events: Sequence[Event], name: tuple[str, int], figure: tuple[str, int], places: int = 2
    ) -> None:
        """`name` and `figure` are fields of the events, each with its column's width."""
        sheet.table([*self._columns(("date", 13), name, figure), *self._origin_columns()])
        for row, event in enumerate(events, 1):
            sheet.put(row, 0, event.date)
            sheet.put(row, 1, getattr(event, name[0]))
            self._figure(Cell(sheet, row, 2), event, figure[0], getattr(event, figure[0]), places)
            self._origin(sheet, row, 3, event)

    def _terms(self, sheet: Sheet, events: Sequence[TariffTerms]) -> None:
        words = self._language.words
        listed = [(event, term) for event in events for term in self._scope.listed(event, every=True)]
        columns = [
            Column(words("In force from"), 13),
            Column(words("Tariff"), 22),
            Column(words("Term"), max([38, *(len(term.name) + 2 for _, term in listed)])),
        ]
        columns += [Column(words("Setting"), 24, numeric=True), Column("", 5)]
        sheet.table([*columns, *self._origin_columns()])
        for row, (event, term) in enumerate(listed, 1):
            sheet.put(row, 0, event.date)
            sheet.put(row, 1, event.tariff)
            sheet.put(row, 2, term.name)
            if isinstance(term.value, Decimal):
                self._figure(Cell(sheet, row, 3), event, term.field, term.value)
                sheet.put(row, 4, term.unit)
            else:
                sheet.put(row, 3, term.value, WRAPPED | {"align": "right"})
            self._origin(sheet, row, 5, event)

    def _origin_columns(self) -> list[Column]:
        words, zone = self._language.words, self._scope.view.settings.time_zone
        posting = Column(words("Posted by"), 18), Column(words("Posted at, {zone}", zone=zone), 21)
        return [*self._columns(("id", 32), ("note", 24)), *posting, Column(words("Why it was posted late"), 26)]

    def _origin(self, sheet: Sheet, row: int, column: int, event: Event) -> None:
        stored = self._stored[event.id]
        posting = stored.posted_by, moment(self._scope, stored.recorded_at), place_and_reason(stored.source)[1]
        for offset, text in enumerate((event.id, event.note, *posting)):
            sheet.put(row, column + offset, text, MUTED)


def _lines_of(event: Event) -> list[str]:
    """The fields that get a row each. Every event has that of `amount`, which names it."""
    if isinstance(event, Takeover):
        return ["amount", *(field for field in TAKEOVER_FIGURES if getattr(event, field) is not None)]
    return ["amount", "interest"] if getattr(event, "interest", None) else ["amount"]
