"""What a mistyped code or word was meant to be."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from ledger.errors import excerpt
from ledger.phrases import Phrase, phrase

_LATIN, _CYRILLIC = "ABCEHKMOPTXYabcehkmoptxy", "АВСЕНКМОРТХУавсенкмортху"
_ONE_ALPHABET = str.maketrans(_CYRILLIC, _LATIN)


def closest(text: str, choices: Iterable[str], cutoff: float = 0.75) -> str | None:
    """Case does not count, nor does the alphabet of a letter that looks the same in both."""
    by_look = {_look(each): each for each in choices}
    return next((by_look[each] for each in get_close_matches(_look(text[:200]), by_look, 1, cutoff)), None)


def did_you_mean(text: str, meant: str) -> Phrase:
    """Points out a letter of the wrong alphabet, which no screen shows."""
    for here, there in zip(text, meant, strict=False):
        if here.isascii() != there.isascii() and _look(here) == _look(there):
            if here.isascii():
                return phrase('its "{letter}" is a Latin letter: write {word}', letter=here, word=excerpt(meant))
            return phrase('its "{letter}" is a Cyrillic letter: write {word}', letter=here, word=excerpt(meant))
    return phrase("did you mean {word}?", word=meant if re.fullmatch("[a-z_]+", meant) else excerpt(meant))


def _look(text: str) -> str:
    return text.lower().translate(_ONE_ALPHABET)
