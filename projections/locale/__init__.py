"""Russian and English: words, and the local forms of numbers and dates.

English is what the source says. `ru.po` beside this file is the one gettext catalog; `tools/catalog.py` updates it.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal, localcontext
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

from babel.dates import format_date
from babel.numbers import format_decimal

from ledger.money import EXACT
from ledger.phrases import Phrase, name_of

LANGUAGES = ("ru", "en")

_LOCALES = {"ru": ("ru_RU", "dd.MM.y"), "en": ("en_GB", "d MMM y")}
_DATE = r"\d{4}-\d\d-\d\d"
# A portfolio's name is a user's text, and may look like any other part of a formula.
_FORMULA_PART = re.compile(
    rf"(?:(?<=valuation\()|(?<=debt\()|(?<=reserved\())(?!{_DATE}\))(?P<portfolio>.+?)(?=, {_DATE}\))"
    rf"|(?P<date>{_DATE})|(?P<word>[^\W\d]\w*(?:\.\w+)*)|(?P<number>\d+(?:\.\d+)?)|(?P<comma>, )"
)


@cache
def _translations(code: str) -> NullTranslations:
    """Compiled as it is loaded, so that no binary copy can fall behind the catalog."""
    if not (file := catalog_file(code)).exists():
        return NullTranslations()
    from babel.messages import mofile, pofile

    with file.open("rb") as source:
        mofile.write_mo(compiled := BytesIO(), pofile.read_po(source))
    return GNUTranslations(BytesIO(compiled.getvalue()))


def catalog_file(code: str) -> Path:
    return Path(__file__).with_name(f"{code}.po")


def capitalised(text: str) -> str:
    """`str.capitalize` would lower the rest."""
    return text[:1].upper() + text[1:]


class Language:
    """`instead` has, by code, other words for a phrase: a page names its own control where a command names a flag."""

    def __init__(self, code: str, instead: Mapping[str, Phrase] | None = None) -> None:
        self.code = code
        self._locale, self._date_pattern = _LOCALES[code]
        self._instead = instead or {}

    def words(self, template: str, /, **parameters: object) -> str:
        """The product's own text, given by its English template."""
        return self._said(None, template, parameters)

    def name(self, code: str, kind: str = "") -> str:
        """The name of a code, in lower case. `kind` (event, field, choice) tells apart two codes spelled alike."""
        return self.say(name_of(f"{kind}:{code}" if kind else code))

    def _said(self, code: str | None, template: str, parameters: Mapping[str, object]) -> str:
        catalog = _translations(self.code)
        text = catalog.pgettext(code, template) if code else template and catalog.gettext(template)
        return text.format(**{name: self.say(value) for name, value in parameters.items()}) if parameters else text

    def title(self, code: str, kind: str = "") -> str:
        """The same, to begin a line."""
        return capitalised(self.name(code, kind))

    def unit(self, text: str) -> str:
        """A step's, such as `RUB·days`."""
        return text.replace("days", self.words("days"))

    def yes_or_no(self, flag: bool) -> str:
        return self.words("yes") if flag else self.words("no")

    def formula(self, text: str) -> str:
        """A step's symbol, formula or figures, with local numbers, dates and words.

        Arguments are parted by semicolons, since either language has commas inside its numbers.
        """
        return _FORMULA_PART.sub(self._formula_part, text)

    def _formula_part(self, found: re.Match[str]) -> str:
        match found.lastgroup:
            case "date":
                with suppress(ValueError):
                    return self.say(date.fromisoformat(found[0])).replace(" ", "\N{NO-BREAK SPACE}")
            case "word":
                return ".".join(self._said("symbol", word, {}) for word in found[0].split("."))
            case "number":
                return self.number(Decimal(found[0]))
            case "comma":
                return "; "
        return found[0]

    def say(self, value: object) -> str:
        """Any value. Only a `Phrase` is translated: other text is a user's, and stays as it is."""
        if isinstance(value, Phrase):
            said = self._instead.get(value.code or "", value)
            return self._said(said.code, said.template, value.parameters)
        if isinstance(value, Decimal):
            return self.number(value)
        if isinstance(value, date):
            return format_date(value, self._date_pattern, self._locale)
        return "" if value is None else str(value)

    def number(self, value: Decimal | int) -> str:
        """With its thousands grouped, and exactly the places that it has."""
        places = max(-int(Decimal(value).as_tuple().exponent), 0)
        with localcontext(EXACT):
            return format_decimal(value, f"#,##0.{'0' * places}".rstrip("."), self._locale)
