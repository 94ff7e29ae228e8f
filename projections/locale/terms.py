"""A tariff's terms in a reader's words, whatever their method: the words are the model's own."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from pydantic import BaseModel

from ledger.events.terms import Terms
from ledger.money import plain
from ledger.phrases import Phrase, filled, name_of
from projections.locale import Language


class Term(NamedTuple):
    """One figure or choice of a tariff. `field` is what a traced figure calls it; a `Decimal` is in percent."""

    field: str
    name: str
    value: Decimal | int | str

    def said(self, language: Language) -> str:
        return language.say(self.value) + "%" * isinstance(self.value, Decimal)


def title_of(model: type[BaseModel], field: str) -> Phrase:
    title = model.model_fields[field].title
    return title if isinstance(title, Phrase) else name_of(f"term:{field}")


def terms_listed(language: Language, terms: Terms, every: bool = True) -> Iterator[Term]:
    """Unless `every` is asked for, a rate of 0 that stands for a fee that is not charged is left out."""

    def under(path: str, name: str, value: object) -> Iterator[Term]:
        if isinstance(value, dict):
            for currency, figure in value.items():
                yield from under(f"{path}.{currency}", f"{name}, {currency}", figure)
        elif isinstance(value, tuple):
            for number, item in enumerate(value, 1):
                yield from under(
                    f"{path}.{number}", language.say(filled(item.model_config["title"], number=number)), item
                )
        elif isinstance(value, BaseModel):
            for field, figure in value:
                own = language.say(title_of(type(value), field))
                if every or figure or value is not terms:
                    yield from under(f"{path}.{field}", f"{name}: {own}" if name else own[:1].upper() + own[1:], figure)
        elif isinstance(value, Decimal):
            yield Term(path, name, Decimal(plain(value)))
        elif isinstance(value, bool):
            yield Term(path, name, language.words("yes") if value else language.words("no"))
        elif isinstance(value, str):
            yield Term(path, name, language.name(value, "" if path == "terms.method" else "choice"))
        elif isinstance(value, int):
            yield Term(path, name, value)

    return under("terms", "", terms)
