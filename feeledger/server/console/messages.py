"""Refusals and warnings in the page's language.

They reach the console as finished English, so each is recognised by a template of messages/LANGUAGE.toml.
One that no template fits stays in English.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import cache

from feeledger.server.console.page import CATALOGS
from ledger.errors import Problem, excerpt
from ledger.phrases import Phrase
from projections.language import Language, catalog

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LONGEST = 600


def in_words(language: Language, message: str) -> str:
    if isinstance(message, Phrase):
        return language.say(message)
    for pattern, translation in _templates(language.code) if len(message) <= _LONGEST else ():
        if found := pattern.fullmatch(message):
            return translation.format(**{name: _part(language, name, text) for name, text in found.groupdict().items()})
    return message


def _part(language: Language, name: str, text: str) -> str:
    if name.endswith("day"):
        with suppress(ValueError):
            return language.say(date.fromisoformat(text))
    return in_words(language, text) if name.startswith("_") else text


def worded(language: Language, problems: Iterable[Problem]) -> list[tuple[str, str, str]]:
    """Each problem's place, cause and remedy."""
    return [
        (
            ", ".join(filter(None, (in_words(language, problem.place), problem.field))),
            ("" if problem.value is None else f"{excerpt(problem.value)} ") + in_words(language, problem.cause),
            in_words(language, problem.remedy),
        )
        for problem in problems
    ]


@cache
def _templates(code: str) -> list[tuple[re.Pattern[str], str]]:
    file = CATALOGS / "messages" / f"{code}.toml"
    return [(_pattern(english), text) for english, text in (catalog(file) if file.exists() else {}).items()]


def _pattern(template: str) -> re.Pattern[str]:
    pieces = _PLACEHOLDER.split(template)
    return re.compile("".join(f"(?P<{p}>.+?)" if number % 2 else re.escape(p) for number, p in enumerate(pieces)))
