"""Russian and English: words, and the local forms of numbers and dates."""

import re
import tomllib
from contextlib import suppress
from datetime import date
from decimal import Decimal, localcontext
from functools import cache
from pathlib import Path

from babel.dates import format_date
from babel.numbers import format_decimal

from ledger.money import EXACT
from ledger.phrases import Phrase

LANGUAGES = ("ru", "en")

_LOCALES = {"ru": ("ru_RU", "dd.MM.y"), "en": ("en_GB", "d MMM y")}
_DATE = r"\d{4}-\d\d-\d\d"
# A portfolio's name is a user's text, and may look like any other part of a formula.
_FORMULA_PART = re.compile(
    rf"(?:(?<=valuation\()|(?<=debt\()|(?<=reserved\())(?!{_DATE}\))(?P<portfolio>.+?)(?=, {_DATE}\))"
    rf"|(?P<date>{_DATE})|(?P<word>[^\W\d]\w*(?:\.\w+)*)|(?P<number>\d+(?:\.\d+)?)|(?P<comma>, )"
)


@cache
def catalog(file: Path) -> dict[str, str]:
    """A TOML file of `"English template" = "its translation"`."""
    return tomllib.loads(file.read_text(encoding="utf-8"))


class Language:
    """`folders` hold further catalogs, each named for its language, beside the ledger's own."""

    def __init__(self, code: str, *folders: Path) -> None:
        self.code = code
        self._locale, self._date_pattern = _LOCALES[code]
        files = [folder / f"{code}.toml" for folder in (Path(__file__).parent, *folders)]
        self._words = {key: text for file in files if file.exists() for key, text in catalog(file).items()}

    def words(self, template: str, /, **values: object) -> str:
        """The product's own text, given by its English template."""
        translated = self._words.get(template, template)
        return translated.format(**{name: self.say(value) for name, value in values.items()}) if values else translated

    def name(self, code: str, kind: str = "") -> str:
        """The name of a code, in lower case. `kind` (event, field, tier) tells apart two codes spelled alike."""
        return self._words.get(f"{kind}:{code}") or self._words.get(code, code)

    def title(self, code: str, kind: str = "") -> str:
        """The same, to begin a line."""
        name = self.name(code, kind)
        return name[:1].upper() + name[1:]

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
                return ".".join(self._words.get(f"symbol:{word}", word) for word in found[0].split("."))
            case "number":
                return self.number(Decimal(found[0]))
            case "comma":
                return "; "
        return found[0]

    def say(self, value: object) -> str:
        """Any value. Only a `Phrase` is translated: other text is a user's, and stays as it is."""
        if isinstance(value, Phrase):
            return self.words(value.template, **value.values)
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
