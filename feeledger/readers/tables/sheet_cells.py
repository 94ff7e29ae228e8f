"""A workbook's typed cells, as the text that its user saw."""

import re
from decimal import Decimal
from functools import lru_cache

from feeledger.readers.tables.header import Header
from feeledger.readers.tables.sheet import DIGITS_KEPT, Broken, Number
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import DATES, MONEY, NUMBERS, TEXTS
from feeledger.readers.text.misread import Misread
from ledger.money import EXACT, plain, rounded
from ledger.phrases import coded, phrase

_NOISE = Decimal("1e-7")
_LITERAL = re.compile(r'"([^"]*)"|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|\\(.)|([$€£₽])')


@lru_cache(maxsize=256)
def _shows(pattern: str) -> tuple[str, int, str]:
    """A format's placeholders, its decimal places, and the currency that it writes by the figure."""
    positive = pattern.partition(";")[0]
    unit = "".join("".join(parts) for parts in _LITERAL.findall(positive))
    digits = _LITERAL.sub("", positive).strip()
    places = len(re.findall(r"[0#?]", digits.partition(".")[2])) if "E" not in digits else 0
    return digits, places, _as_written(unit.strip())


def _as_written(unit: str) -> str:
    """A bare sign stays one, since more currencies than one have it."""
    return unit if unit in ("$", "£") else (unit and currency_of(unit)) or ""


class SheetCells:
    def __init__(self, header: Header, mark: str) -> None:
        self._columns = list(header.columns.items())
        self._mark = mark
        #: How many sums lost decimals that the sheet hid, and so how far a total of them may be out.
        self.rounded = 0
        self.leeway = _NOISE

    def make_text(self, cells: list[str]) -> list[tuple[str, Misread]]:
        """Rewrite the typed cells in the file's dialect, and return the faults by field."""
        faults = []
        for name, index in self._columns:
            cell = cells[index]
            try:
                if type(cell) is Number:
                    cells[index] = self._figure(name, cell) if name in NUMBERS else _code(name, cell)
                elif type(cell) is Broken:
                    raise Misread(cell.cause, cell.remedy)
            except Misread as error:
                faults.append((name, error))
        return faults

    def _figure(self, name: str, cell: Number) -> str:
        digits, places, currency = _shows(cell.pattern)
        if "%" in digits:
            raise Misread(
                coded("percentage_cell", "is formatted as a percentage"),
                phrase("enter the figure itself, not a share, in a cell formatted as a number"),
            )
        text = str(cell)
        if name in MONEY and len(text.partition(".")[2]) > 2:
            # A format that hides the hundredths is a summary's, so only one that shows them is believed.
            value = Decimal(text)
            seen = rounded(value, Decimal(f"1e-{min(max(places, 2), 30)}"))
            lost = EXACT.subtract(value, seen).copy_abs()
            if lost < _NOISE or places >= 2:
                text, self.leeway = plain(seen), EXACT.add(self.leeway, lost)
                self.rounded += lost >= _NOISE
        return f"{text.replace('.', self._mark)} {currency if name in MONEY else ''}".strip()


def _code(name: str, cell: Number) -> str:
    if name in DATES or name in TEXTS:
        return str(cell)
    if len(cell.replace(".", "").lstrip("-0")) > DIGITS_KEPT:
        cause = coded(
            "digits_lost",
            "is a code kept as a number, of which a spreadsheet holds only {digits} digits",
            digits=DIGITS_KEPT,
        )
        raise Misread(cause, phrase("format the column as text and enter it again"))
    digits = _shows(cell.pattern)[0]
    return cell.zfill(len(digits)) if cell.isdigit() and not digits.strip("0") else str(cell)
