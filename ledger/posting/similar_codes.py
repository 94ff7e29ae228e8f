"""A new account or index whose code a reader could not tell from another's."""

from collections.abc import Iterator, Mapping
from unicodedata import name, normalize

from sqlalchemy import select

from ledger.errors import Problem, excerpt
from ledger.events import Event, IndexValue, TariffTerms
from ledger.phrases import Coded, coded, phrase
from ledger.places import place_in_words
from ledger.posting.cautions import Caution
from ledger.posting.commit import Posting
from ledger.posting.incoming import Sent
from ledger.reference import Reference
from ledger.store.schema import streams

# Each of a group is taken for its first: Latin, Cyrillic and Greek capitals, two digits, and the dashes.
_ALIKE = "AАΑ BВΒ CС EЕЁΕ HНΗ 1IІΙ JЈ KКΚ MМΜ NΝ 0OОΟ PРΡ SЅ TТΤ XХΧ YУΥ ZΖ -‐‒–—―−"
_AS_SEEN = {ord(letter): group[0] for group in _ALIKE.split() for letter in group[1:]}


def as_seen(code: str) -> str:
    """A code without its case, its spacing and the differences between look-alike letters."""
    return "".join(normalize("NFKC", code).upper().translate(_AS_SEEN).split())


def similar_codes(posting: Posting, openings: Mapping[str, Sent]) -> Iterator[Caution]:
    """`openings` are those of the accounts that are new to the book, by code."""
    if not openings:
        return
    wanted, first, standing = set(map(as_seen, openings)), dict[str, str](), set()
    query = select(streams.c.account).where(streams.c.opened_on.is_not(None)).order_by(streams.c.account)
    for code in posting.ledger.recorder.connection.scalars(query):
        if code in openings:
            standing.add(code)
        elif (seen := as_seen(code)) in wanted:
            first.setdefault(seen, code)
    for code, ((event, place), origin) in openings.items():
        if code in standing and (other := first.setdefault(as_seen(code), code)) != code:
            remedy = phrase("if they are one account, use that code in every row, and leave this opening out")
            problem = Problem(place, _cause(code, other), remedy, "account", code)
            yield Caution(problem, event.id, phrase("accounts with look-alike codes"), origin.recorded)


def indices_named(event: Event) -> tuple[str, ...]:
    if isinstance(event, TariffTerms):
        return event.terms.indices()
    return (event.index,) if isinstance(event, IndexValue) else ()


def similar_indices(reference: Reference, before: int, named: Mapping[str, str]) -> Iterator[Coded]:
    """`named` are the indices of the events after position `before`, each with a place."""
    in_force = {event.id for kind in (IndexValue, TariffTerms) for event in reference.history.of(kind)}
    first: dict[str, str] = {}
    met: set[str] = set()
    for entry in reference.history.entries:
        for index in indices_named(entry.event) if entry.event.id in in_force else ():
            if (
                index not in met
                and (other := first.setdefault(as_seen(index), index)) != index
                and entry.position > before
                and index in named
            ):
                yield coded(
                    "similar_index",
                    "{place}: index {index} differs from {other} only in case, spacing or look-alike letters; "
                    "a benchmark takes only the values under its own spelling",
                    place=place_in_words(named[index]),
                    index=excerpt(index),
                    other=excerpt(other),
                )
            met.add(index)


def _cause(code: str, other: str) -> Coded:
    """Names the first letter that differs where the screen would not show it."""
    pairs = zip("".join(code.upper().split()), "".join(other.upper().split()), strict=False)
    for here, there in pairs:
        if here != there:
            return coded(
                "similar_code",
                "differs from account {code} only in case, spacing or look-alike letters ({here} here, {there} there)",
                code=excerpt(other),
                here=name(here, here),
                there=name(there, there),
            )
    return coded(
        "similar_code", "differs from account {code} only in case, spacing or look-alike letters", code=excerpt(other)
    )
