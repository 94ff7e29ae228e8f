"""A workbook's typed cells, as the text that its user saw."""

import re
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from feeledger.readers.tables.sheet import DIGITS_KEPT, Broken, Day, Number
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import DATES, MONEY, NUMBERS, TEXTS
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.numbers import scaled
from feeledger.readers.text.units import unit_by_a_figure
from ledger.errors import excerpt
from ledger.money import EXACT, plain, rounded
from ledger.phrases import coded, phrase

_NOISE = Decimal("1e-7")
_BARE_WORDS = re.compile(r"[^\W\dEe]+|[¥₠-⃀]")
_LITERAL = re.compile(r'"([^"]*)"|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|\\(.)|([$€£₽])')


class _Format(NamedTuple):
    placeholders: str
    places: int
    #: The words and signs that it writes by the figure.
    unit: str
    #: The power of ten that it divides the figure by.
    hidden: int


@lru_cache(maxsize=256)
def _shows(pattern: str) -> _Format:
    positive = pattern.partition(";")[0]
    unit = "".join("".join(parts) for parts in _LITERAL.findall(positive))
    digits = _LITERAL.sub("", positive).strip()
    unit += "".join(_BARE_WORDS.findall(re.sub("(?i)general|основной|standard", "", digits)))
    places = len(re.findall(r"[0#?]", digits.partition(".")[2])) if "E" not in digits else 0
    commas = re.search(r"[0#?](,+)(?![0#?,])", digits)
    return _Format(digits, places, unit.strip(" \xa0()+-"), 3 * len(commas[1]) if commas else 0)


@lru_cache(maxsize=256)
def _unit_of(text: str) -> tuple[str, int | None]:
    """The currency, as it would be written, and the scale. Raises `Misread`."""
    if text in ("$", "£"):  # A bare sign stays one: several currencies have it.
        return text, None
    if not re.search(r"[^\s.,'/:_%-]", text):
        return "", None
    currency, scale = (
        (code, None) if not text.isdecimal() and (code := currency_of(text)) else unit_by_a_figure(text) or (None, None)
    )
    if not currency and not scale:
        cause = coded(
            "unknown_unit", "has a format that shows {unit}, which is no known currency or scale", unit=excerpt(text)
        )
        raise Misread(cause, phrase("format the cell as a plain number, and give its currency by its code"))
    return currency or "", scale


@lru_cache(maxsize=256)
def _months_shown(pattern: str) -> int:
    """How long the period is that a date's format shows: 0 for a day."""
    letters = _LITERAL.sub("", pattern.partition(";")[0]).lower()
    if re.search("[dдh]|general", letters) or not re.search("[yгmм]", letters):
        return 0
    return 1 if re.search("[mм]", letters) else 12


def as_seen(cell: str) -> str:
    """A date that shows only its month or its year, as that period. A spreadsheet keeps one as its first day.

    Any other day was put there on purpose.
    """
    months = _months_shown(cell.pattern) if type(cell) is Day and cell[8:10] == "01" else 0
    return cell if not months else f"FY{cell[:4]}" if months == 12 and cell[5:7] == "01" else cell[:7]


def is_a_share(cell: Number) -> bool:
    """Its format shows it as a percentage."""
    return "%" in _shows(cell.pattern).placeholders


def sum_of(cell: Number) -> tuple[str, str | None]:
    """In full, and with its format's currency. A format that divides a sum leaves the cell's own value as it is."""
    shown = _shows(cell.pattern)
    currency, scale = _unit_of(shown.unit) if shown.unit else ("", None)
    return scaled(cell, 0 if shown.hidden else scale or 0), currency_of(currency)


class SheetCells:
    def __init__(self, mark: str) -> None:
        self._mark = mark
        #: How many sums lost decimals that the sheet hid, and so how far a total of them may be out.
        self.rounded = 0
        self.leeway = _NOISE
        #: Of the row in hand: by field, the scale that its format names and the one that it divides by.
        self.scales: dict[str, tuple[int | None, int]] = {}
        #: The fields that show only a month, each with the day that the cell holds; and whether any row had one.
        self.months: list[tuple[str, str]] = []
        self.any_months = False

    def make_text(self, cells: list[str], columns: Mapping[str, int], scale: int = 0) -> list[tuple[str, Misread]]:
        """Rewrite the typed cells in the file's dialect, and return the faults by field."""
        faults, self.scales, self.months = [], {}, []
        for name, index in columns.items():
            cell = cells[index]
            try:
                if type(cell) is Number:
                    cells[index] = self._figure(name, cell, scale) if name in NUMBERS else _code(name, cell)
                elif type(cell) is Day and name in DATES and (period := as_seen(cell)) is not cell:
                    cells[index], self.any_months = period, True
                    self.months.append((name, cell))
                elif type(cell) is Broken:
                    raise Misread(cell.cause, cell.remedy)
            except Misread as error:
                faults.append((name, error))
        return faults

    def _figure(self, name: str, cell: Number, scale: int) -> str:
        _, places, unit, hidden = _shows(cell.pattern)
        if is_a_share(cell):
            raise Misread(
                coded("percentage_cell", "is formatted as a percentage"),
                phrase("enter the figure itself, not a share, in a cell formatted as a number"),
            )
        text = str(cell)
        if name not in MONEY:
            return text.replace(".", self._mark)
        currency, named = _unit_of(unit) if unit else ("", None)
        if named or hidden:
            self.scales[name] = named, hidden
        hundredths = 2 + (0 if hidden else max(named or 0, scale, 0))
        if len(text.partition(".")[2]) > hundredths:
            # A format that hides the hundredths is a summary's, so only one that shows them is believed.
            value = Decimal(text)
            seen = rounded(value, Decimal(f"1e-{min(max(places, hundredths), 30)}"))
            lost = EXACT.subtract(value, seen).copy_abs()
            if lost < _NOISE or places >= 2:
                text, self.leeway = plain(seen), EXACT.add(self.leeway, lost)
                self.rounded += lost >= _NOISE
        return f"{text.replace('.', self._mark)} {currency}".strip()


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
