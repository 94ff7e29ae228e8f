"""A form's fields from the model of an event, and the event from what was typed. A new term needs no code here.

A field is named by its path, such as `terms.management.bands.0.rate`, as a refusal names it. A block or a row with
nothing typed in it is left out.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any, Literal, cast, get_args, get_origin

from pydantic import BaseModel

from feeledger.output.event_fields import parts_of
from feeledger.server.console.forms import Entry, Field
from feeledger.server.console.page import Page
from feeledger.server.console.typed import typed_date, typed_number
from ledger.errors import InputError, Problem
from ledger.events import EVENT_TYPES, Event
from ledger.events.parsing import parse_event
from ledger.events.terms import TERMS
from ledger.money import plain
from ledger.phrases import Coded, Phrase, coded, filled, phrase
from projections.locale import LANGUAGES, Language, capitalised
from projections.locale.terms import title_of

Posted = Mapping[str, Any]

_NOT_TYPED = ("type", "id", "method")
_SPARE_ROWS, _MOST_ROWS = 1, 50
_YES_OR_NO = {"yes": phrase("yes"), "no": phrase("no")}


class ModelForm:
    """`posted` is an event as far as it is known, with its `type` and the `method` of any terms. It fills the fields.

    Those in `fixed` are not asked for. Each list gets at least so many `rows`.
    """

    def __init__(self, page: Page, posted: Posted, fixed: tuple[str, ...] = (), rows: int = 3) -> None:
        self._page, self._say, self._posted, self._rows = page, page.language.say, posted, min(rows, _MOST_ROWS)
        self._model, self._fixed = EVENT_TYPES[posted["type"]], (*_NOT_TYPED, *fixed)
        self._titles: dict[str, str] = {}
        self.fields = list(self._fields(self._model, posted, "", "", ""))

    def event(self, entry: Entry) -> dict[str, Any]:
        """In its posted form, and checked by itself."""
        rows: dict[str, str] = {}
        event = {**self._read(entry, self._model, self._posted, "", rows), "id": entry.new_id()}
        try:
            parse_event(event, "", self._page.book_at.currency)
        except InputError as error:
            raise InputError([self._as_on_the_form(each, rows) for each in error.problems]) from None
        return event

    def _fields(self, model: type[BaseModel], given: Posted, path: str, group: str, row: str) -> Iterator[Field]:
        """A block's own fields stand together, before its lists and blocks, of which the empty ones come last."""
        nested: list[Field] = []

        def rank(name: str) -> tuple[bool, ...]:
            is_block = _inner(model, name, given.get(name)) is not None
            return name == "note", not model.model_fields[name].is_required(), is_block and not given.get(name)

        for name in model.model_fields if row else sorted(model.model_fields, key=rank):
            if name in (_NOT_TYPED if path else self._fixed):
                continue
            declared = model.model_fields[name]
            own = self._page.language.name(name, "field") if not path else self._say(title_of(model, name))
            self._titles[name], at, value = own, path + name, given.get(name)
            inner, heading = _inner(model, name, value), capitalised(f"{group}: {own}" if group else own)
            if get_origin(declared.annotation) is dict:
                nested += self._pairs(at, heading, declared.default_factory() if value is None else value)  # type: ignore[call-arg,misc]
            elif inner and get_origin(declared.annotation) is tuple:
                for number in range(self._count(value or ())):
                    title = self._say(filled(cast(Phrase, inner.model_config["title"]), number=number + 1))
                    item = value[number] if value and number < len(value) else {}
                    nested += self._fields(inner, item, f"{at}.{number}.", heading, title)
            elif inner:
                nested += self._fields(inner, value or {}, f"{at}.", heading if path else "", "")
            else:
                label = capitalised(f"{row}: {own}" if row else own)
                yield self._field(model, name, Field(at, label, required=False, group=group), value)
        yield from nested

    def _field(self, model: type[BaseModel], name: str, field: Field, value: Any) -> Field:
        declared, of_an_event = model.model_fields[name], issubclass(model, Event)
        kinds, words, default = list(parts_of(declared.annotation)), _words(declared.annotation), declared.default
        if bool in kinds and default is None:
            chosen = "" if value is None else "yes" if value else "no"
            return field._replace(kind="choice", choices=_YES_OR_NO, default=chosen)
        if bool in kinds:
            return field._replace(kind="flag", default="on" if value else "")
        if words and Decimal not in kinds:
            names = {word: self._page.language.name(word, "" if of_an_event else "choice") for word in words}
            choices = {"" if word == default else word: text for word, text in names.items()}
            chosen = "" if value in (None, default) else str(value)
            return field._replace(kind="choice", choices=choices, default=chosen, required=declared.is_required())
        if of_an_event:
            field = field._replace(required=declared.is_required() or (name == "currency" and default is not None))
        if date in kinds:
            days = [value] if isinstance(value, str) else value or ()
            text = " ".join(self._page.typed(date.fromisoformat(day)) for day in days)
            return field._replace(kind="text" if get_origin(declared.annotation) is tuple else "date", default=text)
        if Decimal not in kinds and int not in kinds:
            return field._replace(default=_on_one_line(value or ""))
        in_percent = Decimal in kinds and not of_an_event and name not in getattr(model, "sums", ())
        field = field._replace(kind="number", label=f"{field.label}, %" if in_percent else field.label)
        if words:
            said = {word: self._page.language.name(word, "choice") for word in words}
            hint = phrase("A number, or “{words}”.", words=", ".join(said.values()))
            field = field._replace(kind="text", hint=hint, choices={text: text for text in said.values()})
            if value in said:
                return field._replace(default=said[value])
        elif default and not declared.is_required():
            field = field._replace(hint=phrase("If it is left empty: {value}.", value=default))
        return field._replace(default="" if value is None or Decimal(value) == default else self._number(value))

    def _pairs(self, path: str, heading: str, figures: Posted) -> Iterator[Field]:
        """Percentages by currency."""
        pairs = [(key, self._number(figure)) for key, figure in figures.items()] + [("", "")] * _SPARE_ROWS
        for number, (key, figure) in enumerate(pairs):
            first, second = phrase("Currency {number}", number=number + 1), phrase("Its rate, %")
            yield Field(f"{path}.{number}.key", first, required=False, default=key, group=heading)
            yield Field(f"{path}.{number}.value", second, "number", False, default=figure, group=heading)

    def _count(self, items: Any) -> int:
        return min(max(self._rows, len(items) + _SPARE_ROWS), _MOST_ROWS)

    def _number(self, value: Any) -> str:
        text = f"{Decimal(plain(Decimal(value))):,f}".replace(",", " ")  # A figure 100 times too large then shows.
        return text.replace(".", ",") if self._page.language.code == "ru" else text

    def _read(
        self, entry: Entry, model: type[BaseModel], given: Posted, path: str, rows: dict[str, str]
    ) -> dict[str, Any]:
        """`rows` gets the path on the form of each row that is kept, by its path in the event."""
        found: dict[str, Any] = {}
        for name, declared in model.model_fields.items():
            at, was, origin = path + name, given.get(name), get_origin(declared.annotation)
            value: Any
            if name in (_NOT_TYPED if path else self._fixed):
                value = was
            elif origin is dict:
                value = _read_pairs(entry, at)
            elif (inner := _inner(model, name, was)) and origin is tuple:
                items = {n: self._read(entry, inner, {}, f"{at}.{n}.", rows) for n in range(self._count(was or ()))}
                kept = [number for number, item in items.items() if item]
                rows |= {f"{at}.{index}.": f"{at}.{number}." for index, number in enumerate(kept)}
                value = [items[number] for number in kept] or None
            elif inner:
                value = self._read(entry, inner, was or {}, f"{at}.", rows) or None
            else:
                value = self._value(declared.annotation, at, entry[at], was)
            found |= {} if value is None else {name: value}
        return found

    def _value(self, annotation: Any, path: str, typed: Any, was: Any) -> Any:
        kinds = list(parts_of(annotation))
        if not isinstance(typed, str):
            return None if typed is False else typed
        if bool in kinds:
            return typed == "yes"
        if date in kinds:
            return [typed_date(day, path) for day in re.split(r"[\s,;]+", typed) if day]
        if Decimal in kinds:
            words = {Language(code).name(word, "choice"): word for word in _words(annotation) for code in LANGUAGES}
            return words.get(typed) or typed_number(typed, path, self._page.language.code)
        return was if isinstance(was, str) and typed == _on_one_line(was) else typed

    def _as_on_the_form(self, problem: Problem, rows: Mapping[str, str]) -> Problem:
        """Beside its field, or the first of its block or list, and with labels where it names terms by their codes."""
        path = problem.field or ""
        path = next((to + path.removeprefix(row) for row, to in rows.items() if path.startswith(row)), path)
        field = next((each.name for each in self.fields if f"{each.name}.".startswith(f"{path}.")), None)

        def titled(found: re.Match[str]) -> str:
            return self._page.language.words("“{title}”", title=self._titles.get(found[1], found[1]))

        cause, remedy = (re.sub(r"`(\w+)`", titled, self._say(each)) for each in (problem.cause, problem.remedy))
        if field and field != path:
            cause = f"{self._titles[path.rpartition('.')[2]]}: {cause}"
        return replace(problem, field=field, cause=cast(Coded, cause), remedy=cast(Phrase, remedy))


def _read_pairs(entry: Entry, path: str) -> dict[str, Decimal]:
    found: dict[str, Decimal] = {}
    for name in (name for name in entry.values if name.startswith(f"{path}.") and name.endswith(".key")):
        key, figure = entry[name], entry[f"{name.removesuffix('key')}value"]
        if key in found or (key is None) != (figure is None):
            cause = coded("unpaired", "needs one rate of its own")
            raise InputError([Problem("", cause, phrase("give each currency once, with its rate"), name)])
        found |= {key: figure} if key else {}
    return found


def _inner(model: type[BaseModel], name: str, value: Any) -> type[BaseModel] | None:
    """The model of a block, or of a list's rows."""
    kinds = parts_of(model.model_fields[name].annotation)
    inner = next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)
    return TERMS[value["method"]] if inner and "method" in inner.model_fields else inner


def _words(annotation: Any) -> list[str]:
    return [word for kind in parts_of(annotation) if get_origin(kind) is Literal for word in get_args(kind)]


def _on_one_line(text: str) -> str:
    """A browser would drop the line breaks."""
    return " ".join(text.split())
