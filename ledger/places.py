"""Where input came from. A place is stored as an event's source, so it has one form in every language."""

import re

from ledger.phrases import filled, phrase

_PARTS = {
    "row": phrase("{whole}, row {number}"),
    "line": phrase("{whole}, line {number}"),
    "event": phrase("{whole}, event {number}"),
}
_STORED = re.compile(rf"(.*), ({'|'.join(_PARTS)}) ([0-9]+)", re.DOTALL).fullmatch


def place_in_words(place: str) -> str:
    found = _STORED(place) if type(place) is str else None
    return filled(_PARTS[found[2]], whole=place_in_words(found[1]), number=found[3]) if found else place
