"""Refusals and warnings on a page. Where a command names a flag, the console names its own control."""

from collections.abc import Iterable

from ledger.errors import Problem, excerpt
from ledger.phrases import Phrase, phrase
from ledger.places import place_in_words
from projections.locale import Language

#: By the code of the phrase that each stands in for, whose parameters it takes.
INSTEAD: dict[str, Phrase] = {
    "see_fees": phrase("the account's page lists its fees"),
}


def worded(language: Language, problems: Iterable[Problem]) -> list[tuple[str, str, str]]:
    """Each problem's place, cause and remedy."""
    return [
        (
            ", ".join(filter(None, (language.say(place_in_words(problem.place)), problem.field))),
            ("" if problem.value is None else f"{excerpt(problem.value)} ") + language.say(problem.cause),
            language.say(problem.remedy),
        )
        for problem in problems
    ]
