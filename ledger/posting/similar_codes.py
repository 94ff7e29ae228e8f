"""A new account whose code a reader could not tell from another's."""

from collections.abc import Iterator, Mapping
from unicodedata import name, normalize

from sqlalchemy import select

from ledger.errors import Problem, excerpt
from ledger.posting.cautions import Caution
from ledger.posting.commit import Posting
from ledger.posting.incoming import Sent
from ledger.store.schema import streams

# Each of a group is taken for its first: Latin, Cyrillic and Greek capitals, two digits, and the dashes.
_ALIKE = "AАΑ BВΒ CС EЕЁΕ HНΗ 1IІΙ JЈ KКΚ MМΜ NΝ 0OОΟ PРΡ SЅ TТΤ XХΧ YУΥ ZΖ -‐‒–—―−"
_AS_SEEN = {ord(letter): group[0] for group in _ALIKE.split() for letter in group[1:]}


def as_seen(code: str) -> str:
    """A code without its case, its spacing and the differences between look-alike letters."""
    return "".join(normalize("NFKC", code).upper().translate(_AS_SEEN).split())


def similar_codes(work: Posting, openings: Mapping[str, Sent]) -> Iterator[Caution]:
    """`openings` are those of the accounts that are new to the book, by code."""
    if not openings:
        return
    wanted, first, standing = set(map(as_seen, openings)), dict[str, str](), set()
    query = select(streams.c.account).where(streams.c.opened_on.is_not(None)).order_by(streams.c.account)
    for code in work.ledger.recorder.connection.scalars(query):
        if code in openings:
            standing.add(code)
        elif (seen := as_seen(code)) in wanted:
            first.setdefault(seen, code)
    for code, ((event, place), origin) in openings.items():
        if code in standing and (other := first.setdefault(as_seen(code), code)) != code:
            cause = f"differs from account {excerpt(other)} only in case, spacing or look-alike letters"
            remedy = "if they are one account, use that code in every row, and leave this opening out"
            problem = Problem(place, cause + _unseen(code, other), remedy, "account", code)
            yield Caution(problem, event.id, "accounts with look-alike codes", origin.recorded)


def _unseen(code: str, other: str) -> str:
    """Names the first letter that differs where the screen would not show it."""
    pairs = zip("".join(code.upper().split()), "".join(other.upper().split()), strict=False)
    here, there = next(((here, there) for here, there in pairs if here != there), ("", ""))
    return f" ({name(here, here)} here, {name(there, there)} there)" if here else ""
