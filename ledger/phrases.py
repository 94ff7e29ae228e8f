"""Text for people. It reads as English, and remembers what it was made from, so that it can be said in Russian.

`projections/locale` holds the translations. Code tells one phrase from another by its `code`, never by its words.
"""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar


class Phrase(str):
    """A finished sentence, with the `template` and `parameters` that it was made from."""

    code: str | None
    template: str
    parameters: Mapping[str, object]


class Coded(Phrase):
    """A problem's cause, a figure's reason or a warning: its `code` stays the same when its words change."""

    code: str


class Name(Coded):
    """A code, such as `day_count`. Plain text keeps it as it is, and a page gives its name in words."""


_P = TypeVar("_P", bound=Phrase)
#: The names that are not just their code with spaces, or that nothing else lists.
NAMES: dict[str, Name] = {}


def _made(kind: type[_P], code: str | None, template: str, parameters: Mapping[str, object]) -> _P:
    made = kind(template.format(**parameters) if parameters else template)
    made.code, made.template, made.parameters = code, template, parameters
    return made


def phrase(template: str, /, **parameters: object) -> Phrase:
    """Fill a template. One given no parameters stays as it is, and may be `filled` later."""
    return _made(Phrase, None, template, parameters)


def coded(code: str, template: str, /, **parameters: object) -> Coded:
    return _made(Coded, code, template, parameters)


def filled(blank: _P, /, **parameters: object) -> _P:
    return _made(type(blank), blank.code, blank.template, parameters)


def _name(code: str, words: str) -> Name:
    made = Name(code.rpartition(":")[2])
    made.code, made.template, made.parameters = code, words, {}
    return made


def named(code: str, words: str) -> Name:
    """Give a code its name. A prefix (`event:`, `field:`) tells apart two that are spelled alike."""
    NAMES[code] = _name(code, words)
    return NAMES[code]


def name_of(code: str) -> Name:
    return NAMES.get(code) or _name(code, code.rpartition(":")[2].replace("_", " "))


def joined(parts: Iterable[str], separator: str = "; ") -> Phrase | None:
    """The distinct parts as one phrase, with the code of the first."""
    parameters = {f"part{number}": part for number, part in enumerate(dict.fromkeys(parts))}
    if len(parameters) == 1 and isinstance(only := parameters["part0"], Phrase):
        return only
    code = getattr(parameters.get("part0"), "code", None)
    template = separator.join(f"{{{name}}}" for name in parameters)
    return _made(Phrase, code, template, parameters) if parameters else None


def as_data(value: object) -> Any:
    """A phrase as JSON values, from which `from_data` makes it again."""
    if isinstance(value, Name):
        return {"name": value.code}
    if isinstance(value, Phrase):
        parameters = {name: as_data(each) for name, each in value.parameters.items()}
        return {"code": value.code, "template": value.template, "parameters": parameters}
    if isinstance(value, date | Decimal):
        return {"date" if isinstance(value, date) else "number": str(value)}
    return value if value is None or type(value) is int else str(value)


def from_data(data: Any) -> Any:
    match data:
        case {"name": code}:
            return name_of(code)
        case {"date": text}:
            return date.fromisoformat(text)
        case {"number": text}:
            return Decimal(text)
        case {"code": code, "template": template, "parameters": parameters}:
            values = {name: from_data(each) for name, each in parameters.items()}
            return _made(Coded if code else Phrase, code, template, values)
    return data
