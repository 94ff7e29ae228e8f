"""The two tables on the Bank of Russia's site, as a plain table of rates.

One has every currency of a day, and the other every day of a currency. That day or currency is in the text above.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.sheet import Sheet, TableRow
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.vocabulary import word

_OF_A_DAY = (
    ("цифр код", "букв код", "единиц", "валюта", "курс"),
    ("num code", "char code", "unit", "currency", "rate"),
)
_OF_A_CURRENCY = (("дата", "единиц", "курс"), ("date", "unit", "rate"))
#: The site's menus are above its table.
_LINES_ABOVE = 3_000
_DAY = r"([0-9]{2}\.[0-9]{2}\.[0-9]{4})"
_SET_FROM = re.compile(rf"(?:установил с|has set from)\s+{_DAY}", re.I).findall
_ON = re.compile(rf"(?:^|\b(?:с|на|from|on|for|as of)\s+){_DAY}", re.I).findall
_DYNAMICS = re.compile(r"динамика курса валюты\s+(.+)", re.I).findall
_THE_BANK = re.compile(r"банк\w* росси|bank of (?:the )?russia|динамика курса валюты", re.I).search


def with_plain_rates(sheet: Sheet, place: str, context: ReadContext) -> Sheet:
    """Any other sheet is left as it is. Raises `InputError` for the bank's rates in a book that is not in roubles."""
    if context.options.columns or context.options.map:
        return sheet
    above: deque[str] = deque(maxlen=_LINES_ABOVE)
    for _, cells in islice(sheet.rows(), _LINES_ABOVE):
        if not _is_text(cells):
            break
        above += _line(cells)
    else:
        return sheet
    titles = _titles(cells)
    if titles in _OF_A_DAY:
        label = _day(above, context)
    elif titles in _OF_A_CURRENCY:
        label = _currency(above)
        # A firm's own table may have these three titles.
        if not any(map(_THE_BANK, above)) and (not label or "currency" in context.given):
            return sheet
    else:
        return sheet
    context.expect_rates_in_roubles(place)
    return replace(sheet, rows=lambda: _rows(sheet, titles, bool(label), context), merged=())


def _rows(sheet: Sheet, titles: tuple[str, ...], labelled: bool, context: ReadContext) -> Iterator[TableRow]:
    """Several such tables may follow one another, each under its own text."""
    of_a_day, label, begun, left = titles in _OF_A_DAY, "", False, 0
    above: deque[str] = deque(maxlen=_LINES_ABOVE)
    for number, cells in sheet.rows():
        if _is_text(cells):
            above += _line(cells)
        elif _titles(cells) == titles:
            if not begun:
                first, last = ("currency", "date") if of_a_day else ("date", "currency")
                left = next(index for index, cell in enumerate(cells) if cell.strip())
                yield number, [first, "nominal", "rate", last][: 3 + labelled]
            begun, label = True, ""
        else:
            if above:
                label = _day(above, context) if of_a_day else _currency(above)
                above.clear()
            row = cells[left:] + [""] * len(titles)
            kept = [row[1], row[2], row[4]] if of_a_day else row[:3]
            yield number, [*kept, label, *filter(str.strip, row[len(titles) :])]


def _is_text(cells: list[str]) -> bool:
    """A figure with nothing beside it is a row of rates that lacks the rest."""
    filled = [cell for cell in cells if cell.strip()]
    return len(filled) < 2 and not any(re.fullmatch(r"\s*[0-9]+(?:[.,][0-9]+)?\s*", cell) for cell in filled)


def _line(cells: list[str]) -> list[str]:
    return [" ".join(cell[:500].split()) for cell in cells if cell.strip()]


def _titles(cells: list[str]) -> tuple[str, ...]:
    """The site marks the sorted column, and its English `code` starts with a Cyrillic letter."""
    return tuple(word(cell[:30]).strip("▼▲ ").replace("сode", "code") for cell in cells if cell.strip())


def _day(above: Sequence[str], context: ReadContext) -> str:
    days = {day for line in above for day in _SET_FROM(line)}
    if not days and "date" not in context.given:
        days = {day for line in above for day in _ON(line)}
    return days.pop() if len(days) == 1 else ""


def _currency(above: Sequence[str]) -> str:
    names = [*list(above)[-1:], *(name for line in above for name in _DYNAMICS(line))]
    codes = set(filter(None, map(currency_of, names)))
    return codes.pop() if len(codes) == 1 else ""
