"""Which field a column's title, or a JSON key, stands for."""

import re
from functools import cache, lru_cache

from feeledger.readers.options import ReadOptions
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.misread import refusal_of
from feeledger.readers.text.vocabulary import (
    EVENT_FIELDS,
    FIELDS,
    FIELDS_OF,
    LATER_FIELDS,
    NEWER_TITLES,
    TERM_TITLES,
    TITLES_OF,
    TYPE_WORDS,
    WORKING_FIELDS,
    word,
)
from ledger.errors import printable
from ledger.events.parsing import suggestion
from ledger.phrases import coded, phrase

LEFT_OUT = "-"
_ANY_TITLE = {title: name for titles in (NEWER_TITLES, *TITLES_OF.values(), FIELDS) for title, name in titles.items()}
_TITLE = 200
_WITH_A_UNIT = (*MONEY, "rate")
_UNIT = re.compile(r"(.+?) (?:в |in )?(\S+|долл сша)").fullmatch


class Renaming:
    """What `--map` and `--ignore` say, for rows that are all of one `kind` or of any.

    Raises `InputError` for a field that does not exist.
    """

    def __init__(self, options: ReadOptions, kind: str | None = None) -> None:
        self.kind = kind if kind in TITLES_OF else None
        self.fields = {word(title[:_TITLE]): LEFT_OUT for title in options.ignore}
        self.ignores_the_rest = "*" in options.ignore
        #: The columns that are read as if they had another title, such as a fee's name.
        self.retitled: dict[str, str] = {}
        known = _titles(self.kind)
        for column, name in options.map.items():
            if word(name) not in _ANY_TITLE and _is_a_title(name):
                self.retitled[word(column[:_TITLE])] = name
                continue
            if name != LEFT_OUT and word(name) not in _ANY_TITLE:
                turned = phrase(
                    "write the column first: {column}={field}", column=printable(name), field=printable(column)
                )
                remedy = turned if word(column) in FIELDS else suggestion(name, (*EVENT_FIELDS, *WORKING_FIELDS))
                raise refusal_of("", "--map", name, coded("unknown_field", "is no field of an event"), remedy)
            self.fields[word(column[:_TITLE])] = known.get(word(name)) or _ANY_TITLE.get(word(name), LEFT_OUT)

    def of_key(self, key: str, later: bool) -> str | None:
        """A JSON key is a field's exact name unless it is renamed. `later`: `*` spares `LATER_FIELDS`."""
        name = self.fields.get(word(key), key)
        known = name in EVENT_FIELDS and (later or name not in LATER_FIELDS or word(key) in self.fields)
        return None if name == LEFT_OUT or (self.ignores_the_rest and not known) else name

    def of_column(self, title: str, later: bool = False) -> tuple[str | None, str | None]:
        """The field, or `LEFT_OUT`, or None; and the currency that the title names.

        One of `LATER_FIELDS` is understood only with `later`, where it is mapped, or where the rows' kind has it.
        """
        plain = word(title[:_TITLE])
        name, currency = _understood(plain, self.kind)
        later = later or name in FIELDS_OF.get(self.kind or "", ())
        if name in LATER_FIELDS and not later and self.fields.get(plain) not in LATER_FIELDS:
            name, currency = None, None
        return self.fields.get(plain, name) if plain else None, currency


def given_names(options: ReadOptions) -> set[str | None]:
    """The fields that `--set` gives."""
    return {FIELDS.get(word(key)) for key in options.set}


def given_kind(options: ReadOptions) -> str | None:
    """The type that `--set` gives."""
    texts = (text for key, text in options.set.items() if FIELDS.get(word(key)) == "type")
    return next((str(TYPE_WORDS[word(text)]["type"]) for text in texts if word(text) in TYPE_WORDS), None)


def _is_a_title(name: str) -> bool:
    return word(name) in TYPE_WORDS or word(name) in TERM_TITLES or name.startswith(("account ", "terms."))


@cache
def _titles(kind: str | None) -> dict[str, str]:
    return FIELDS | TITLES_OF.get(kind or "", {})


@lru_cache(maxsize=1024)
def _understood(title: str, kind: str | None) -> tuple[str | None, str | None]:
    known = _titles(kind)
    if title in known:
        return known[title], None
    found = _UNIT(title)
    if not found or known.get(found[1]) not in _WITH_A_UNIT or found[2].isdecimal():
        return None, None
    currency = currency_of(found[2])
    return known[found[1]] if currency else None, currency
