"""Which terms there are and where each stands, so that a misspelled or misplaced one gets the right remedy."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel

from ledger.events.terms import TERMS
from ledger.phrases import Coded, Phrase, coded, phrase
from ledger.spelling import closest

#: The names that lead to a block, without the numbers of a list's items.
Path = tuple[str, ...]


def blocks_of(method: object) -> dict[Path, type[BaseModel]]:
    """The terms themselves under (), and each block or list in them. Empty for an unknown method."""
    return dict(_blocks(TERMS[method], ())) if isinstance(method, str) and method in TERMS else {}


def unknown_term(method: str, block: Path, name: str) -> tuple[Coded, Phrase]:
    """The cause and the remedy for a name that its block does not have."""
    blocks = blocks_of(method)
    homes = [path for path, model in blocks.items() if name in model.model_fields]
    here, fee = sorted(blocks[block].model_fields.keys() - {"method"}), (name.removesuffix("_fee"),)
    if homes:
        return coded("misplaced_term", "is a term of another block"), _move(
            [p for p in homes if p[:-1] == block] or homes
        )
    cause = coded("unknown_term", "is no term of this method")
    others = [other for other in TERMS if any(name in model.model_fields for model in blocks_of(other).values())]
    if fee in blocks:
        terms = _listed(
            [each for each in ("rate", "steps") if each in blocks[fee].model_fields] or blocks[fee].model_fields
        )
        return cause, phrase("give it as {term} in the block `{block}`", term=terms, block=fee[0])
    if close := closest(name, here):
        return cause, phrase("did you mean {word}?", word=close)
    if others:
        return cause, phrase("choose the `method` that has it, {methods}, or leave it out", methods=_listed(others))
    elsewhere = {term: path for path, model in blocks.items() for term in model.model_fields}
    if close := closest(name, elsewhere):
        return cause, phrase("did you mean {word}?", word=".".join((*elsewhere[close], close)))
    return cause, phrase("use one of: {words}", words=", ".join(here))


def _move(homes: list[Path]) -> Phrase:
    if () in homes:
        return phrase("put it beside `method`; in TOML, that is above the first [block]")
    return phrase("move it into {blocks}", blocks=_listed([".".join(path) for path in homes]))


def _listed(names: Any) -> str:
    listed, *others = (f"`{name}`" for name in names)
    for other in others:
        listed = phrase("{first} or {second}", first=listed, second=other)
    return listed


def _blocks(model: type[BaseModel], path: Path) -> Iterator[tuple[Path, type[BaseModel]]]:
    yield path, model
    for name, field in model.model_fields.items():
        for part in (field.annotation, *get_args(field.annotation)):
            if isinstance(part, type) and issubclass(part, BaseModel):
                yield from _blocks(part, (*path, name))
