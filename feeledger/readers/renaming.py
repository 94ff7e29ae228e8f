"""Which field a column's title, or a JSON key, stands for."""

import re
from functools import lru_cache

from feeledger.readers.options import ReadOptions
from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FIELDS, LATER_FIELDS, WORKING_FIELDS, word
from ledger.errors import InputError, Problem, printable
from ledger.events.parsing import suggestion
from ledger.phrases import coded, phrase

LEFT_OUT = "-"
_WITH_A_UNIT = (*MONEY, "rate")
_UNIT = re.compile(r"(.+?) (?:в |in )?(\S+|долл сша)").fullmatch


class Renaming:
    """What `--map` and `--ignore` say. Raises `InputError` for a field that does not exist."""

    def __init__(self, options: ReadOptions) -> None:
        self.fields = dict.fromkeys(map(word, options.ignore), LEFT_OUT)
        self.ignores_the_rest = "*" in options.ignore
        for column, name in options.map.items():
            if name != LEFT_OUT and word(name) not in FIELDS:
                turned = phrase(
                    "write the column first: {column}={field}", column=printable(name), field=printable(column)
                )
                remedy = turned if word(column) in FIELDS else suggestion(name, (*EVENT_FIELDS, *WORKING_FIELDS))
                raise InputError(
                    [Problem("", coded("unknown_field", "is no field of an event"), remedy, "--map", name)]
                )
            self.fields[word(column)] = FIELDS.get(word(name), LEFT_OUT)

    def of_key(self, key: str, later: bool) -> str | None:
        """A JSON key is a field's exact name unless it is renamed. `later`: `*` spares `LATER_FIELDS`."""
        name = self.fields.get(word(key), key)
        known = name in EVENT_FIELDS and (later or name not in LATER_FIELDS or word(key) in self.fields)
        return None if name == LEFT_OUT or (self.ignores_the_rest and not known) else name

    def of_column(self, title: str, later: bool = False) -> tuple[str | None, str | None]:
        """The field, or `LEFT_OUT`, or None; and the currency that the title names.

        One of `LATER_FIELDS` is understood only with `later`, or where it is mapped.
        """
        plain = word(title[:200])
        name, currency = _understood(plain)
        if name in LATER_FIELDS and not later and self.fields.get(plain) not in LATER_FIELDS:
            name, currency = None, None
        return self.fields.get(plain, name) if plain else None, currency


@lru_cache(maxsize=1024)
def _understood(title: str) -> tuple[str | None, str | None]:
    if title in FIELDS:
        return FIELDS[title], None
    found = _UNIT(title)
    if not found or FIELDS.get(found[1]) not in _WITH_A_UNIT or found[2].isdecimal():
        return None, None
    currency = currency_of(found[2])
    return FIELDS[found[1]] if currency else None, currency
