"""A table's totals rows, which are checked against the rows above them and never posted."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from feeledger.readers.cells import MONEY
from feeledger.readers.dates import is_a_date
from feeledger.readers.header import Header
from feeledger.readers.vocabulary import OUTFLOWS, word
from ledger.money import EXACT, ZERO, plain

_LABEL = re.compile(r"(?:(?:общий|промежуточный|grand|sub) )?(?:итого?|всего|(?:sub)?totals?)(?P<more> .*)?").fullmatch


def may_hold_totals(text: str) -> bool:
    text = text.lower()
    return "итог" in text or "всего" in text or "total" in text


class _Sums:
    """Each column as written, and the amounts again with those that leave an account taken off."""

    def __init__(self) -> None:
        self.written = dict.fromkeys(MONEY, ZERO)
        self.net = ZERO


class Totals:
    """A total may be of the rows since the last one, or of all the rows."""

    def __init__(self, header: Header) -> None:
        self._columns = header.columns
        self._all, self._section = _Sums(), _Sums()
        self.checked = 0
        #: No event has come since the last totals row.
        self.at_the_foot = False
        #: A row could not be read, so no sum is known.
        self.broken = False

    def is_one(self, cells: list[str]) -> bool:
        if not may_hold_totals("".join(cells)):
            return False
        labels = {index: found for index, cell in enumerate(cells) if (found := _LABEL(word(cell[:200])))}
        own = {name: cells[self._columns[name]] for name in ("date", "type", "account") if name in self._columns}
        if not labels or ("date" in own and not is_a_date(own["date"])):
            return bool(labels)
        # With a date it may be an event that merely has such a note or account, as in "Total Return".
        if self._columns.get("type") in labels or not all(text.strip() for text in own.values()):
            return labels.keys() != {self._columns.get("note")} or not any(text.strip() for text in own.values())
        label = labels.get(self._columns.get("account", -1))
        return label is not None and "type" not in own and not label["more"]

    def add(self, fields: Mapping[str, Any], kind: object) -> None:
        self.at_the_foot = False
        for name in MONEY:
            if name in fields:
                value = Decimal(fields[name])
                for sums in (self._all, self._section):
                    sums.written[name] = EXACT.add(sums.written[name], value)
                    if name == "amount":
                        sums.net = EXACT.add(sums.net, value.copy_abs().copy_negate() if kind in OUTFLOWS else value)

    def mismatches(self, stated: Mapping[str, str], leeway: Decimal) -> Iterator[tuple[str, str]]:
        """Each field whose total is wrong, with the sum of its rows."""
        section, self._section = self._section, _Sums()
        self.checked, self.at_the_foot = self.checked + 1, True
        for name, text in stated.items():
            fitting = [sums.written[name] for sums in (section, self._all)]
            fitting += [section.net, self._all.net] if name == "amount" else []
            if not self.broken and all(EXACT.subtract(Decimal(text), each).copy_abs() > leeway for each in fitting):
                yield name, plain(section.written[name] or self._all.written[name])
