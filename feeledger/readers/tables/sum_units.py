"""The currency and the scale of a record's sums, from its cells, their formats, their columns and its surroundings."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from feeledger.readers.tables.header import Header, unclear
from feeledger.readers.tables.merging import Spanned
from feeledger.readers.tables.shared import Shared
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.misread import MEND_ONE, Misfit
from feeledger.readers.text.numbers import scaled
from feeledger.readers.text.units import UNKNOWN
from ledger.phrases import coded, phrase


class SumUnits:
    """It speaks of the record whose cells were read last. Its methods may raise `Misfit` and `Refused`."""

    def __init__(self, header: Header, shared: Shared) -> None:
        self._header, self._shared, self._context = header, shared, shared.context
        self._cells, self._sheet, self._around = shared.cells, shared.sheet, shared.around
        self._given_scale = Decimal(scale).adjusted() if (scale := shared.context.options.scale) else None
        self._usual = shared.context.given.get("currency", shared.context.currency)

    def _written(self) -> list[tuple[str, str]]:
        """Each field with the currency that is by its number, or in its column's title."""
        return [*self._cells.units, *self._header.units.items()]

    def take_surrounding_currency(self, fields: dict[str, Any], cells: list[str]) -> bool:
        """Returns whether the first release overlooked the record's currency."""
        header, said = self._header, self._around.said.get("currency")
        beside = self._shared.unit[0] if self._shared.unit else None
        own = fields.get("currency") or next((each for name, each in self._written() if name in MONEY), beside)
        carried = type(cells) is Spanned and header.columns.get("currency") in cells.carried
        if not own and said:
            fields["currency"] = self._around.value("currency")
        elif own and said and said.headed and said.value not in (own, UNKNOWN):
            cause = coded(
                "wrong_currency", "is in {currency}, but its heading says {stated}", currency=own, stated=said.value
            )
            raise Misfit(next((name for name in fields if name in MONEY), "currency"), cause, MEND_ONE)
        elif beside and own == beside:
            fields["currency"] = beside
        elif not (carried or header.newer_units or (self._sheet and self._sheet.scales)):
            return False
        return bool(fields.get("currency", own) != self._usual)

    def take_written_currency(self, fields: dict[str, Any]) -> None:
        given, books = self._context.given.get("currency"), self._context.currency
        for name, currency in self._written():
            if name == "nominal" or (name == "rate" and currency != books):
                remedy = phrase("give a rate in {currency}, and a nominal as a bare number", currency=books)
                raise Misfit(name, coded("wrong_currency", "is in {currency}", currency=currency), remedy)
            if name != "rate" and name in fields and fields.setdefault("currency", given or currency) != currency:
                cause = coded(
                    "wrong_currency",
                    "is in {currency}, but the row's currency is {stated}",
                    currency=currency,
                    stated=fields["currency"],
                )
                raise Misfit(name, cause, MEND_ONE)

    def currency_of_a_total(self) -> str:
        said = self._around.said.get("currency")
        return next((each for _, each in self._written()), said.value if said else self._usual)

    def write_in_full(self, fields: dict[str, Any], sums: Iterable[str]) -> dict[str, int]:
        """Multiply each sum by its scale, and return the scales."""
        scales = {name: scale for name in sums if (scale := self.scale_of(name, fields))}
        self._shared.scales.update(scales.values())
        fields |= {name: scaled(fields[name], scale) for name, scale in scales.items()}
        return scales

    def greatest_scale(self) -> int:
        """Of those that are known before a record's cells are read."""
        said = self._around.said.get("scale")
        above = said.value if said and said.value != UNKNOWN else 0
        return self._given_scale or max(0, above, *self._header.scales.values())

    def scale_of(self, name: str, fields: Mapping[str, Any]) -> int:
        """Every place that gives one must give the same. A currency with none beside it gives whole units."""
        reader, header, said = self._cells, self._header, self._around.said.get("scale")
        written = next((scale for each, scale in reader.scales if each == name), None)
        if self._given_scale is not None:
            return written or self._given_scale
        shown, hidden = self._sheet.scales.get(name, (None, 0)) if self._sheet else (None, 0)
        beside = self._shared.unit[1] if self._shared.unit else None
        of_the_row = next((scale for each, scale in reader.scales if each == "currency"), beside)
        of_the_cell = written or shown or (0 if any(each == name for each, _ in reader.units) else None)
        of_the_column = header.scales.get(name, 0 if name in header.units else None)
        stated = {each for each in (of_the_cell, of_the_column, of_the_row) if each is not None}
        if of_the_column == 0 and len(stated) > 1 and not said:  # "Сумма, руб." over "1,5 млн".
            stated.remove(0)
        if said:
            stated.add(self._around.value("scale"))
            other = fields.get("currency", said.by.says.get("currency"))
            stated |= {0} if said.by.says.get("currency", other) != other else set()
        if len(stated) > 1 or (hidden and stated - {0, hidden}):
            raise Misfit(name, coded("unclear_scale", "is given two different scales"), unclear("scale")[1])
        # A format that divides a sum shows it in a scale, while the cell holds it in full.
        return 0 if hidden else next(iter(stated), 0)
