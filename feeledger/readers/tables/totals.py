"""A table's totals rows, which are checked against the rows above them and never posted."""

import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.header import Header
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.units import units_in
from feeledger.readers.text.vocabulary import OUTFLOWS, TYPE_WORDS, word
from ledger.money import EXACT, ZERO, plain

_LABEL = re.compile(r"(?:(?:общий|промежуточный|grand|sub) )?(?:итого?|всего|(?:sub)?totals?)(?P<more> .*)?").fullmatch
_WHOLE = _ALL, _SECTION, *_HEADED = "all rows", "this section", "account", "currency"
_WAYS = _AS_WRITTEN, _NET, _SKIPPED = range(3)


def may_hold_totals(text: str) -> bool:
    text = text.lower()
    return "итог" in text or "всего" in text or "total" in text


def is_a_label(text: str) -> bool:
    return may_hold_totals(text) and bool(_LABEL(word(text[:200])))


def without_label(text: str) -> str:
    if not may_hold_totals(text):
        return text
    return re.sub(r"(?i)^\W*(?:итого|всего|total)\b(?:[^0-9]*$|[\s:]*)", "", text)


def is_a_total(cells: list[str], header: Header) -> bool:
    if not may_hold_totals("".join(cells)):
        return False
    labels = {index: found for index, cell in enumerate(cells) if (found := _LABEL(word(cell[:200])))}
    day, kind, note = map(header.columns.get, ("date", "type", "note"))
    if day in labels or kind in labels:
        return True
    dated, typed = day is None or cells[day].strip(), kind is not None and cells[kind].strip()
    # An event may well have such a note, and an account or a tariff may be called "Total Return".
    named = [found for index, found in labels.items() if index != note]
    if not dated:
        return bool(named or (labels and not typed))
    return header.has_sums() and not typed and any(not found["more"] or not found[0].isascii() for found in named)


class Sums:
    """A total may be of all the rows, of those since the last total or heading, or of a currency or type that it names.

    It adds the figures up as they are written, or takes off those that leave an account. It may count skipped rows.
    """

    def __init__(self, context: ReadContext) -> None:
        self._currency = context.given.get("currency", context.currency)
        #: By which rows are added up; then by field and way.
        self._sums: dict[object, dict[tuple[str, int], Decimal]] = {}
        #: A row could not be read, so no sum is known.
        self.broken = False

    def add(self, fields: Mapping[str, Any], kind: object, skipped: bool = False) -> None:
        for name in MONEY:
            if name in fields:
                value = Decimal(fields[name])
                net = value.copy_abs().copy_negate() if kind in OUTFLOWS and name == "amount" else value
                terms = [((name, _SKIPPED), value)] if skipped else [((name, _AS_WRITTEN), value), ((name, _NET), net)]
                for rows in (*_WHOLE, kind, fields.get("currency", self._currency)):
                    sums = self._sums.setdefault(rows, {})
                    for key, term in terms:
                        sums[key] = EXACT.add(sums.get(key, ZERO), term)

    def restart(self, headed: Collection[str]) -> None:
        """At a heading that gives these fields."""
        for name in _HEADED:
            if name in headed or (name == "account" and "code" in headed):
                self._sums.pop(name, None)

    def mismatches(self, cells: list[str], stated: Mapping[str, str], leeway: Decimal) -> list[tuple[str, str]]:
        """Each field whose total is wrong, with the sum of its rows. This ends a section."""
        words = [each for cell in cells for each in word(cell[:200]).split() if not each.isdecimal()]
        named = {*map(currency_of, words), *(TYPE_WORDS[each]["type"] for each in words if each in TYPE_WORDS)} - {None}
        named |= units_in(" ".join(words)).currencies()
        wrong = []
        for name, text in stated.items():
            groups = [self._sums.get(rows, {}) for rows in (_SECTION, *_WHOLE, *named)]
            ways = [[sums.get((name, way), ZERO) for way in _WAYS] for sums in groups]
            fitting = [
                EXACT.add(own, left) for *both, out in ways for own in both for left in (ZERO, out, out.copy_negate())
            ]
            if not self.broken and all(EXACT.subtract(Decimal(text), each).copy_abs() > leeway for each in fitting):
                wrong.append((name, plain(ways[0 if groups[0] else 1][_AS_WRITTEN])))
        self._sums.pop(_SECTION, None)
        return wrong
