"""Bring the Russian catalog up to the source, and list what is still to be translated.

python -m tools.catalog
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from babel.messages import Catalog, pofile
from babel.messages.extract import extract_from_file
from pydantic import BaseModel

import feeledger.public  # noqa: F401 - It loads every module that gives a code its name.
from ledger.events import EVENT_TYPES, FEES
from ledger.events.terms import TERMS
from ledger.formula.notation import WORDS
from ledger.phrases import NAMES, Phrase, name_of
from projections.locale import catalog_file
from projections.locale.terms import title_of

ROOT = Path(__file__).parent.parent
PACKAGES = ("ledger", "replay", "projections", "feeledger")
_READERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "*.py": ("python", {"phrase": None, "words": None, "coded": ((1, "c"), 2)}),
    "*.html": ("jinja2.ext:babel_extract", {"t": None, "_": None}),
}
#: A context, which is a code, and an English template.
Key = tuple[str | None, str]


def said() -> set[Key]:
    """Everything that the product can say."""
    found: set[Key] = {(each.code, each.template) for each in _names()}
    found |= {("symbol", word) for word in _symbols()}
    for pattern, (reader, keywords) in _READERS.items():
        for file in (file for package in PACKAGES for file in (ROOT / package).rglob(pattern)):
            options = {"silent": "false"}
            found |= {(code, str(text)) for _, text, _, code in extract_from_file(reader, file, keywords, (), options)}
    return found


def _names() -> Iterator[Phrase]:
    yield from NAMES.values()
    for name, event in EVENT_TYPES.items():
        yield from map(name_of, (f"event:{name}", *(f"field:{field}" for field in event.model_fields)))
    for model, field in _terms():
        yield title_of(model, field)
        kinds = _kinds(model.model_fields[field].annotation) if field != "method" else ()
        yield from (
            name_of(f"choice:{word}") for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)
        )


def _symbols() -> set[str]:
    """The words in a formula: fees, terms, and the types and fields of the events that supply figures."""
    sums = {name for name, event in EVENT_TYPES.items() if "amount" in event.model_fields}
    terms = {field for model, field in _terms() if get_origin(model.model_fields[field].annotation) is not Literal}
    return {*WORDS, *FEES, *sums, *terms}


def _terms() -> Iterator[tuple[type[BaseModel], str]]:
    models: list[type[BaseModel]] = [*TERMS.values()]
    for model in models:
        for name, field in model.model_fields.items():
            yield model, name
            models += [k for k in _kinds(field.annotation) if isinstance(k, type) and issubclass(k, BaseModel)]


def _kinds(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _kinds(part)


def translations() -> dict[Key, str]:
    with catalog_file("ru").open("rb") as file:
        return {(each.context, str(each.id)): str(each.string) for each in pofile.read_po(file) if each.id}


def write(russian: dict[Key, str]) -> None:
    """Sorted, and with no line numbers or dates, so that the file changes only where its words do."""
    catalog = Catalog()
    for code, text in sorted(russian, key=lambda key: (key[0] or "", key[1])):
        catalog.add(text, russian[code, text], context=code).flags.clear()
    with catalog_file("ru").open("wb") as file:
        file.write(b'msgid ""\nmsgstr ""\n"Language: ru\\n"\n"Content-Type: text/plain; charset=utf-8\\n"\n\n')
        pofile.write_po(file, catalog, width=0, omit_header=True)


if __name__ == "__main__":
    known = translations()
    write(updated := {key: known.get(key, "") for key in said()})
    lacking = [text for (_, text), russian in updated.items() if not russian]
    sys.exit("\n".join([f"To translate in {catalog_file('ru')}:", *lacking]) if lacking else 0)
