"""A cell of a web page, as the text that its reader sees."""

import re
from decimal import Decimal

from feeledger.readers.tables.sheet import broken, cell_of
from ledger.money import rounded
from ledger.phrases import coded, phrase

_STORED = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,25})?").fullmatch
_SHOWN = re.compile(r"([^0-9]{0,20})([0-9](?:[0-9 .,']{0,40}[0-9])?)([^0-9%]{0,20})").fullmatch
#: On one line these would pass for one figure, with its thousands parted.
_STACKED = re.compile(r"[^0-9]*[0-9]{1,3}(?: [0-9]{3})*\n[0-9]{3}(?![0-9]).*", re.S).fullmatch


def page_cell(text: str, stored: str | None) -> str:
    """`stored` is the number that Excel or LibreOffice saved behind the text."""
    text = "\n".join(filter(None, (" ".join(line.split()) for line in text.split("\n"))))
    if "\n" in text and len(text) < 100 and _STACKED(text) and not any(map(str.isalpha, text.partition("\n")[0])):
        return broken(text, coded("two_figures", "holds two figures, one above the other"), phrase("mend the cell"))
    return (stored and _STORED(stored) and _as_stored(text, Decimal(stored))) or text


def _as_stored(text: str, value: Decimal) -> str | None:
    """The number in full, if the text is no more than a rounding of it. A date or a scaled figure is read as shown."""
    if not (found := _SHOWN(text)):
        return None
    before, figure, after = found.groups()
    digits = re.sub("[^0-9]", "", figure)
    if figure == digits and value.copy_abs() == int(digits):
        return None  # It may be a code, with zeros in front.
    if value < 0:
        before, after = before.strip("(-− "), after.strip(")-− ")
    for places in {0, len(re.split("[.,]", figure)[-1]) % len(figure)}:
        if rounded(value.copy_abs(), Decimal(f"1e-{places}")) == Decimal(f"{digits}e-{places}"):
            before, after = (f'"{each.strip()}"' if each.strip() else "" for each in (before, after))
            return cell_of(value, f"{before}#,##0{'.' * bool(places)}{'0' * places}{after}")
    return None
