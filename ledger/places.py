"""Where input came from. A place is stored as an event's source, so it has one spelling in every language.

It is made as plain text, once for each event, and becomes a phrase only when there is something to say of it.
"""

import re
from typing import Literal

from ledger.phrases import Phrase, filled, phrase

Part = Literal["row", "line", "event", "rate", "tariff", "day"]

STANDARD_INPUT = "standard input"

_PARTS: dict[str, Phrase] = {
    "row": phrase("{whole}, row {number}"),
    "line": phrase("{whole}, line {number}"),
    "event": phrase("{whole}, event {number}"),
    "rate": phrase("{whole}, rate {number}"),
    "tariff": phrase("{whole}, tariff {number}"),
    "day": phrase("{whole}, day {number}"),
}
_NUMBER = "(?P<number>[0-9]+)"
#: How each form is told from its spelling. The first that fits decides.
_FORMS = (
    *((rf"(?P<whole>.*), {part} {_NUMBER}", blank) for part, blank in _PARTS.items()),
    (r"(?P<whole>.*), sheet (?P<title>.*)", phrase("{whole}, sheet {title}")),
    (rf"position {_NUMBER}", phrase("position {number}")),
    (rf"column {_NUMBER}", phrase("column {number}")),
    (rf"payment rule {_NUMBER}", phrase("payment rule {number}")),
    (STANDARD_INPUT, phrase("standard input")),
)


def part_of(whole: str, part: Part, number: int) -> str:
    """Such as `march.csv, row 14`."""
    return f"{whole}, {part} {number}"


def before_the_number(whole: str, part: Part) -> str:
    """What `part_of` begins with, for a loop that adds each number itself and so saves a call an event."""
    return f"{whole}, {part} "


def sheet_of(workbook: str, title: str) -> str:
    return f"{workbook}, sheet {title}"


def at_position(number: int) -> str:
    """An event that the book already holds."""
    return f"position {number}"


def in_column(number: int) -> str:
    """A column that has no title to go by."""
    return f"column {number}"


def payment_rule(number: int) -> str:
    return f"payment rule {number}"


def place_in_words(place: str) -> str:
    """A phrase that reads the same in English. A file's name, or a place that is a phrase already, stays as it is."""
    if type(place) is str:
        for form, blank in _FORMS:
            if found := re.fullmatch(form, place, re.DOTALL):
                parts = found.groupdict()
                if "whole" in parts:
                    parts["whole"] = place_in_words(parts["whole"])
                return filled(blank, **parts)
    return place
