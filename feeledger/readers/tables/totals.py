"""A table's totals rows, which are checked against the rows above them and never posted."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from feeledger.readers.tables.header import Header
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.vocabulary import OUTFLOWS, TYPE_WORDS, word
from ledger.money import EXACT, ZERO, plain

_LABEL = re.compile(r"(?:(?:общий|промежуточный|grand|sub) )?(?:итого?|всего|(?:sub)?totals?)(?P<more> .*)?").fullmatch
_WHOLE = _ALL, _SECTION = "all rows", "this section"


def may_hold_totals(text: str) -> bool:
    text = text.lower()
    return "итог" in text or "всего" in text or "total" in text


class TotalsRows:
    """A total may be of all the rows, of those since the last total, or of those of a currency or type that it names.

    It adds the figures up as they are written, or takes off those that leave an account.
    """

    def __init__(self, header: Header, currency: str) -> None:
        self._columns, self._currency = header.columns, currency
        #: By field, and by which rows are added up and how.
        self._sums: dict[tuple[str, object, bool], Decimal] = {}
        self.checked = 0
        #: No event has come since the last totals row.
        self.at_the_foot = False
        #: A row could not be read, so no sum is known.
        self.broken = False

    def is_one(self, cells: list[str]) -> bool:
        if not may_hold_totals("".join(cells)):
            return False
        labels = {index: found for index, cell in enumerate(cells) if (found := _LABEL(word(cell[:200])))}
        day, kind, note = map(self._columns.get, ("date", "type", "note"))
        if day in labels or kind in labels:
            return True
        dated, typed = day is None or cells[day].strip(), kind is not None and cells[kind].strip()
        # An event may well have such a note, and an account or a tariff may be called "Total Return".
        named = [found for index, found in labels.items() if index != note]
        if not dated:
            return bool(named or (labels and not typed))
        summed = not self._columns.keys().isdisjoint(MONEY)
        return summed and not typed and any(not found["more"] or not found[0].isascii() for found in named)

    def add(self, fields: Mapping[str, Any], kind: object) -> None:
        self.at_the_foot = False
        for name in MONEY:
            if name in fields:
                value = Decimal(fields[name])
                net = value.copy_abs().copy_negate() if kind in OUTFLOWS and name == "amount" else value
                for rows in (_ALL, _SECTION, kind, fields.get("currency", self._currency)):
                    for key, term in (((name, rows, False), value), ((name, rows, True), net)):
                        self._sums[key] = EXACT.add(self._sums.get(key, ZERO), term)

    def mismatches(self, cells: list[str], stated: Mapping[str, str], leeway: Decimal) -> list[tuple[str, str]]:
        """Each field whose total is wrong, with the sum of its rows. This ends a section."""
        words = [each for cell in cells for each in word(cell[:200]).split() if not each.isdecimal()]
        named = {*map(currency_of, words), *(TYPE_WORDS[each]["type"] for each in words if each in TYPE_WORDS)} - {None}
        wrong = []
        for name, text in stated.items():
            usual = self._sums.get((name, _SECTION, False), self._sums.get((name, _ALL, False), ZERO))
            sums = [v for (field, rows, _), v in self._sums.items() if field == name and rows in (*_WHOLE, *named)]
            if not self.broken and all(EXACT.subtract(Decimal(text), v).copy_abs() > leeway for v in (usual, *sums)):
                wrong.append((name, plain(usual)))
        self._sums = {key: value for key, value in self._sums.items() if key[1] != _SECTION}
        self.checked, self.at_the_foot = self.checked + bool(stated), True
        return wrong
