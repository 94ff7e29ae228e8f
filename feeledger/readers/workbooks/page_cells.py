"""A cell of a web page, as the text that its reader sees."""

import re
from decimal import Decimal

from feeledger.readers.tables.sheet import cell_of
from ledger.money import rounded

_STORED = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,25})?").fullmatch
_SHOWN = re.compile(r"([^0-9]{0,20})([0-9](?:[0-9 .,']{0,40}[0-9])?)([^0-9%]{0,20})").fullmatch


def page_cell(text: str, stored: str | None) -> str:
    """`stored` is the number that Excel or LibreOffice saved behind the text."""
    # A browser runs ordinary spaces together, but shows each of the others.
    lines = (re.sub(r"\s", " ", re.sub(" +", " ", line)).strip() for line in text.split("\n"))
    text = "\n".join(filter(None, lines))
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
