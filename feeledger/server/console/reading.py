"""How to read an uploaded file, as controls: a choice for each column, fixed values, and the other options."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from feeledger.readers.options import ReadOptions
from feeledger.readers.renaming import LEFT_OUT
from feeledger.readers.tables.seen import SeenTable
from feeledger.readers.text.dates import is_a_date
from feeledger.readers.text.limits import COLUMNS
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FIELDS, word
from feeledger.server.console.forms import Field
from feeledger.server.console.messages import CONTROLS
from ledger.errors import Problem
from ledger.events import EVENT_TYPES, FEES
from ledger.phrases import phrase
from projections.locale import Language

Sent = Mapping[str, str]

_BY_ITSELF = {"": phrase("Tell from the file")}
_USUAL_FIELDS = "date", "account", "type", "amount", "currency", "note"
_WORKING_FIELDS = {
    "inflow": phrase("Money in"),
    "outflow": phrase("Money out"),
    "nominal": phrase("Units that a rate is for"),
    "opened": phrase("Opened on"),
    "earlier_date": phrase("Date of an earlier value"),
    "earlier_value": phrase("An earlier value"),
}
_FIXED = "type", "account", "date", "currency", "fee", "index", "after_fees"
#: By the code of the refusal of a sender's word, the field that it stood in.
_OWN_WORDS = {"unknown_type": "type", "unknown_fee": "fee"}


def _option(name: str, choices: Mapping[str, str] = {}, hint: str = "", flag: str = "") -> Field:
    label = CONTROLS[flag or f"--{name.replace('_', '-')}"]
    if getattr(ReadOptions(), name) is False:
        return Field(name, label, "flag")
    return Field(
        name, label, "choice" if choices else "text", False, hint, choices=choices and {**_BY_ITSELF, **choices}
    )


_SCALES = {
    "1": phrase("units"),
    "1000": phrase("thousands"),
    "1000000": phrase("millions"),
    "0.01": phrase("hundredths"),
}
OPTIONS = (
    _option("decimal", {".": "1500.25", ",": "1500,25"}),
    _option("date_order", {"dmy": "31/12/2024", "mdy": "12/31/2024", "ymd": "2024/12/31"}),
    _option("scale", _SCALES),
    _option("encoding", {"utf-8": "UTF-8", "cp1251": "Windows-1251", "cp866": "DOS (866)"}),
    _option("separator", {";": ";", ",": ",", "tab": phrase("a tab"), "|": "|"}),
    _option("sheet"),
    _option("section", hint=phrase("The title of the one table to read in a long report.")),
    _option("skip", hint=phrase("Part several texts by semicolons.")),
    _option("currencies", hint=phrase("Such as USD; EUR."), flag="--currency"),
    _option("shift_days"),
    _option("decree_days", {"off": phrase("days off"), "working": phrase("working days")}),
    _option("month_end"),
    _option("signed"),
    _option("bank_debits"),
)


class ColumnChoice(NamedTuple):
    title: str
    cells: Sequence[str]
    choices: Mapping[str, str]
    chosen: str
    #: Whether a person must look: its title was not understood.
    open: bool


def option_fields(options: ReadOptions, tables: Sequence[SeenTable]) -> list[Field]:
    """Each with the option's value as its default."""
    sheets = {"sheet": {table.sheet: table.sheet for table in tables if table.sheet}}
    return [_showing(each, _as_text(getattr(options, each.name)), sheets.get(each.name)) for each in OPTIONS]


def fixed_fields(language: Language, options: ReadOptions) -> list[Field]:
    given, choices = {FIELDS.get(word(key)): text for key, text in options.set.items()}, _codes(language)
    return [
        _showing(
            Field(f"set.{name}", language.title(name, "field"), "choice" if name in choices else "text", False),
            given.get(name, ""),
            choices.get(name),
        )
        for name in _FIXED
    ]


def word_fields(language: Language, options: ReadOptions, problems: Iterable[Problem]) -> list[Field]:
    """What each of the sender's own words for a type or a fee means."""
    known = {
        (name, text): meant for name in _OWN_WORDS.values() for text, meant in options.values.get(name, {}).items()
    }
    refused = {(_OWN_WORDS[each.code], each.value): "" for each in problems if each.code in _OWN_WORDS and each.value}
    return [
        _showing(Field(f"word.{name}.{text}", text, "choice", False), meant, _codes(language)[name])
        for (name, text), meant in (refused | known).items()
    ]


def lacks_a_header(options: ReadOptions, tables: Sequence[SeenTable]) -> bool:
    titles = (column.title for table in tables[:1] if table.header_row is None for column in table.columns)
    return bool(options.columns) or any(map(is_a_date, titles))


def column_choices(language: Language, options: ReadOptions, tables: Sequence[SeenTable]) -> list[ColumnChoice]:
    """A column that is understood by its title needs no line in the profile. Tables share a title's choice."""
    names = {name: language.title(name, "field") for name in EVENT_FIELDS}
    names |= {name: language.say(title) for name, title in _WORKING_FIELDS.items()}
    rarer = sorted(names.keys() - _USUAL_FIELDS, key=names.__getitem__)
    choices = {LEFT_OUT: CONTROLS["--ignore"]} | {name: names[name] for name in (*_USUAL_FIELDS, *rarer)}
    said = {word(each): LEFT_OUT for each in options.ignore} | {word(each): name for each, name in options.map.items()}
    found, headless = list[ColumnChoice](), lacks_a_header(options, tables)
    for table in tables[: 1 if headless else None]:
        earlier = {word(each.title) for each in found}
        for number, column in enumerate(table.columns):
            title, field, cells = column.title, column.field, [cell for cell in column.samples if cell.strip()]
            if headless:
                chosen = options.columns[number] if number < len(options.columns) else ""
                title, field, cells = "", None, cells if options.columns else [title, *cells]
            elif word(title) in earlier or not (title or cells):
                continue
            else:
                chosen = said.get(word(title), "") if word(title) else ""
            is_open = not (chosen or field) and (column.refused or not table.header_row)
            chosen = chosen or (is_open and not headless and column.guess) or ""
            first = phrase("{field} (by its title)", field=names.get(field, field)) if field and not chosen else "—"
            own = {chosen: chosen} if chosen and chosen not in choices else {}
            found.append(ColumnChoice(title, cells, {"": first, **choices, **own}, chosen, is_open))
    return found[:COLUMNS]


def chosen_options(base: ReadOptions, sent: Sent) -> ReadOptions:
    """`base` with what the screen says. Whatever has no control there stays as it is."""
    usual, changed = ReadOptions(), dict[str, Any]()
    for each in OPTIONS:
        text, default = sent.get(each.name, "").strip(), getattr(usual, each.name)
        if text != _as_text(getattr(base, each.name)):
            changed[each.name] = _from_text(text, default) if text else default
    fixed = {name: text for name in _FIXED if (text := sent.get(f"set.{name}", "").strip())}
    changed["set"] = {key: text for key, text in base.set.items() if FIELDS.get(word(key)) not in _FIXED} | fixed
    values = dict(base.values)
    for name in _OWN_WORDS.values():
        values[name] = {
            key.split(".", 2)[2]: code for key, code in sent.items() if key.startswith(f"word.{name}.") and code
        }
    changed["values"] = {name: words for name, words in values.items() if words}
    return replace(base, **changed, **_columns(base, sent))


def _columns(base: ReadOptions, sent: Sent) -> dict[str, Any]:
    numbers = [key.removeprefix("title.") for key in sent if key.startswith("title.")]
    chosen = [(sent[f"title.{number}"], sent.get(f"column.{number}", "")) for number in numbers]
    if not chosen:
        return {}
    if sent.get("no_header"):
        return {"columns": [name for _, name in chosen]}
    # A title that is given twice is left to be refused, unless both columns have the same choice.
    titled = {title: name for title, name in chosen if word(title) and all(name == n for t, n in chosen if t == title)}
    shown = {word(title) for title, _ in chosen} - {""}
    kept = {title: name for title, name in base.map.items() if word(title) not in shown}
    ignored = [title for title in base.ignore if title != "*" and word(title) not in shown]
    ignored += [title for title, name in titled.items() if name == LEFT_OUT]
    return {
        "columns": (),
        "map": kept | {title: name for title, name in titled.items() if name not in ("", LEFT_OUT)},
        "ignore": [*ignored, *(["*"] if sent.get("the_rest") else [])],
    }


def _codes(language: Language) -> dict[str, Mapping[str, str]]:
    types = {name: language.title(name, "event") for name in EVENT_TYPES}
    return {
        "type": dict(sorted(types.items(), key=lambda pair: pair[1])),
        "fee": {name: language.title(name) for name in FEES},
        "after_fees": {"yes": phrase("yes"), "no": phrase("no")},
    }


def _showing(field: Field, text: str, choices: Mapping[str, str] | None = None) -> Field:
    """A profile may hold a value that the list lacks, which sending the form must not lose."""
    choices = choices or field.choices
    own = {text: text} if field.kind == "choice" and text and text not in choices else {}
    return field._replace(default=text, choices={**choices, **own})


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return "; ".join(value)
    return "on" if value is True else {"\t": "tab", " ": "space"}.get(text := str(value or ""), text)


def _from_text(text: str, default: object) -> object:
    if isinstance(default, tuple):
        return [part.strip() for part in text.split(";") if part.strip()]
    if isinstance(default, bool):
        return True
    return int(text) if isinstance(default, int) and re.fullmatch(r"[+-]?[0-9]{1,9}", text) else text
