"""English text that remembers its template, so that a page can say it in another language."""

from collections.abc import Iterable, Mapping


class Phrase(str):
    """A finished English sentence, with the `template` and `values` that it was made from."""

    template: str
    values: Mapping[str, object]


def phrase(template: str, /, **values: object) -> Phrase:
    """Fill a template. One given no values stays as it is, and may be filled later."""
    made = Phrase(template.format(**values) if values else template)
    made.template, made.values = str(template), values
    return made


def joined(parts: Iterable[str], separator: str = "; ") -> Phrase | None:
    """The distinct parts as one phrase; its template holds nothing but placeholders and separators."""
    values = {f"part{number}": part for number, part in enumerate(dict.fromkeys(parts))}
    return phrase(separator.join(f"{{{name}}}" for name in values), **values) if values else None


class Gap(Exception):
    """A figure needs something that the book lacks. `reason` says what, and what to post."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
