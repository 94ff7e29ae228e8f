"""A tariff's terms in a reader's words, whatever their method: the words are the model's own."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from ledger.account.method import METHODS
from ledger.events.terms import Terms
from ledger.fees.standard.terms import Success
from ledger.money import ROUBLE, plain
from ledger.phrases import Phrase, filled, name_of
from projections.locale import Language, capitalised


class Term(NamedTuple):
    """One figure or choice of a tariff. `field` is what a traced figure calls it.

    A `Decimal` with no `unit` is a sum in the account's currency.
    """

    field: str
    name: str
    value: Decimal | int | str
    unit: str = ""

    def said(self, language: Language) -> str:
        return language.say(self.value) + self.unit


def title_of(model: type[BaseModel], field: str) -> Phrase:
    title = model.model_fields[field].title
    return title if isinstance(title, Phrase) else name_of(f"term:{field}")


def terms_listed(language: Language, terms: Terms, every: bool = True, roubles: bool = True) -> Iterator[Term]:
    """What is absent or has no effect is left out; but with `every`, not the rate of 0 of a fee that is not charged.

    Without `roubles`, so is the figure for roubles in a table by currency that the tariff did not set itself.
    """

    def fields(path: str, prefix: str, model: BaseModel) -> Iterator[Term]:
        for field, value in model:
            if (every or value) if model is terms else _has_effect(model, field):
                own = language.say(title_of(type(model), field))
                name = f"{prefix}: {own}" if prefix else capitalised(own)
                yield from listed(f"{path}.{field}", prefix, name, model, field)

    def listed(path: str, prefix: str, name: str, model: BaseModel, field: str) -> Iterator[Term]:
        value, declared = getattr(model, field), type(model).model_fields[field]
        if isinstance(value, dict):
            unset = value == declared.get_default(call_default_factory=True, validated_data={})
            for currency, figure in value.items():
                if roubles or currency != ROUBLE or not unset:
                    yield Term(f"{path}.{currency}", f"{name}, {currency}", Decimal(plain(figure)), "%")
        elif isinstance(value, tuple):
            for number, item in enumerate(value, 1):
                own = language.say(filled(item.model_config["title"], number=number))
                yield from fields(f"{path}.{number}", f"{prefix}, {own}" if prefix else own, item)
        elif isinstance(value, BaseModel):
            yield from fields(path, name, value)
        elif isinstance(value, Decimal):
            yield Term(path, name, Decimal(plain(value)), "" if field in getattr(model, "sums", ()) else "%")
        elif isinstance(value, bool):
            yield Term(path, name, language.yes_or_no(value))
        elif isinstance(value, str) and value in _choices(declared.annotation):
            yield Term(path, name, language.name(value, "" if path == "terms.method" else "choice"))
        elif value is not None:
            yield Term(path, name, value)

    return fields("terms", "", terms)


def terms_told(language: Language, terms: Terms, currency: str) -> list[str]:
    """Terms that come in blocks, as paragraphs: a list of them is too long to read. Any others give none."""
    if not any(isinstance(value, BaseModel) for _, value in terms):
        return []
    return [language.say(paragraph) for paragraph in METHODS[terms.method].sentences(terms, currency)]


def _has_effect(block: BaseModel, field: str) -> bool:
    """A 0 or a "no" has one only where it is not the default: a band's rate, or a cap."""
    if isinstance(block, Success) and field == "hurdle_on":
        return bool(block.hurdle or block.benchmark)
    if isinstance(block, Success) and field == "day_count":
        return bool(block.hurdle) or block.cap is not None
    value = getattr(block, field)
    return bool(value) or value != type(block).model_fields[field].default


def _choices(annotation: Any) -> Iterator[object]:
    for part in get_args(annotation):
        yield from [part] if get_origin(annotation) is Literal else _choices(part)
