"""The columns of a `log`, under their own names or under the Russian headings that the catalog gives them."""

import re
from collections.abc import Sequence
from functools import cache

from feeledger.readers.text.vocabulary import EVENT_FIELDS, word
from ledger.phrases import phrase
from replay.questions.log import RECORDED

#: The console's own headings, where they differ from the command line's.
_OF_THE_CONSOLE = {
    "correction": phrase("Is a correction"),
    "interest": phrase("Interest"),
    "late": phrase("Why this goes into a closed period"),
    "source": phrase("Source"),
    "superseded_by": phrase("Superseded by"),
}
_TOLD_APART = re.compile(r".* \(([a-z_]+)\)").fullmatch


def log_titles(titles: Sequence[str]) -> dict[int, str]:
    """By column: what the book adds to an event and, in a table of events as the console shows them, each field."""
    words = set(map(word, titles))
    if "позиция" not in words and not words >= {"тип", "событие"}:
        return {index: title for index, title in enumerate(titles) if title in RECORDED}
    known, found = _in_russian(), {}
    for index, title in enumerate(titles):
        own = _TOLD_APART(title)
        # A time's heading ends with its zone.
        name = own[1] if own and own[1] in known.values() else known.get(word(title))
        if name := name or ("recorded_at" if known.get(word(title.partition(",")[0])) == "recorded_at" else None):
            found[index] = name
    of_a_log = {"position", "recorded_at"} <= {*found.values()}
    shown = {"type", "id"} <= {*found.values()}
    return {index: name for index, name in found.items() if of_a_log or (shown and name in (*RECORDED, "id"))}


@cache
def _in_russian() -> dict[str, str]:
    from projections.locale import Language
    from projections.locale.columns import heading_of

    say = Language("ru").say
    headings = [*((name, heading_of(name)) for name in (*EVENT_FIELDS, *RECORDED)), *_OF_THE_CONSOLE.items()]
    return {word(say(heading)): name for name, heading in reversed(headings)}
