"""How to read a file, where the file does not say so itself. A profile keeps these for one upstream system."""

import codecs
import json
import os
import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from typing import Any, NoReturn, Self

from feeledger.readers.sources import from_path
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import check_text, encoding_of, head_of
from feeledger.readers.text.units import unit_by_a_figure
from feeledger.readers.text.vocabulary import word
from ledger.errors import InputError, Problem, printable
from ledger.events.parsing import suggestion
from ledger.phrases import Coded, Phrase, coded, phrase

FORMATS = ("json", "csv", "xlsx", "toml", "xml", "1c", "xls", "ods", "html", "spreadsheetml", "zip", "gz")

_CHOICES = {
    "format": FORMATS,
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "decree_days": ("off", "working"),
}
_SPELLED_OUT = {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_LONGEST_SHIFT = 31


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each is a flag of `post` and a key of a profile: see docs/files-reference.md. None means: tell from the file."""

    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    #: The header of a table that has none; `-` leaves a column out.
    columns: tuple[str, ...] = ()
    #: From a column's name to the field that it holds.
    map: Mapping[str, str] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    #: From a field to its value wherever the file gives none.
    set: Mapping[str, str] = field(default_factory=dict)
    #: For each field, from the sender's words to the ledger's.
    values: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    #: An amount's sign says which way money moves; a row with no type is then `inflow_type` or `outflow_type`.
    signed: bool = False
    inflow_type: str = "deposit"
    outflow_type: str = "withdrawal"
    #: Rates of other currencies are left out.
    currencies: tuple[str, ...] = ()
    shift_days: int = 0
    decree_days: str | None = None
    #: The file's fee charges are debits, which take the place of `bill`'s. In a 1C statement they always are.
    bank_debits: bool = False
    #: From a bank account's number to the ledger's account.
    bank_accounts: Mapping[str, str] = field(default_factory=dict)
    #: The rules that turn a statement's payments into events; the first that fits decides.
    payments: tuple[Mapping[str, str], ...] = ()
    #: Each row of a table is dated on the last day of its month.
    month_end: bool = False
    #: The title of the one table to read in a long report.
    section: str | None = None
    #: The rows of a table that hold any of these texts are left out.
    skip: tuple[str, ...] = ()
    #: What a table's sums are multiplied by, whatever its titles and formats say.
    scale: str | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, _checked(each.name, getattr(self, each.name), each.default))

    def to_profile(self) -> str:
        """The TOML text that `from_profile` reads back, without the options that are at their defaults."""
        usual = ReadOptions()
        chosen = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != getattr(usual, f.name)}
        lines = [f"{name} = {_toml(value)}" for name, value in chosen.items() if not isinstance(value, Mapping)]
        for name, table in chosen.items():
            if isinstance(table, Mapping):
                lines += ["", f"[{name}]", *(f"{_toml(key)} = {_toml(value)}" for key, value in table.items())]
        return "".join(f"{line}\n" for line in lines).lstrip()

    @classmethod
    def from_profile(cls, text: str, name: str = "profile") -> Self:
        """The options that a profile's TOML text holds. Raises `InputError`."""
        from feeledger.readers.text.toml_text import parse_toml

        profile, known = parse_toml(text, printable(name)), [each.name for each in fields(cls)]
        settings = {key.replace("-", "_"): value for key, value in profile.items()}
        problems = []
        for key, value in settings.items():
            try:
                if key not in known:
                    _refuse(
                        printable(key), coded("unknown_setting", "is no setting of a profile"), suggestion(key, known)
                    )
                cls(**{key: value})
            except InputError as error:
                problems += [Problem(printable(name), p.cause, p.remedy, p.field, p.value) for p in error.problems]
        if problems:
            raise InputError(problems)
        return cls(**settings)

    @classmethod
    def from_profile_file(cls, path: str | os.PathLike[str]) -> Self:
        """The same for a profile's file, in any encoding that a table may have."""
        with ExitStack() as stack:
            input_file = from_path(path, stack)
            file = stack.enter_context(input_file.open())
            encoding = encoding_of(file, input_file.name)
            check_text(file, input_file.name, encoding)
            return cls.from_profile(head_of(file, encoding, limits.TOML_BYTES + 1), input_file.name)


def _checked(name: str, value: Any, default: object) -> object:
    match name:
        case "skip":
            return tuple(_words(name, item) for item in _list(name, [value] if isinstance(value, str) else value))
        case "columns" | "ignore" | "currencies":
            return tuple(_text(name, item) for item in _list(name, [value] if isinstance(value, str) else value))
        case "map" | "set" | "bank_accounts":
            return _texts(name, value)
        case "values":
            return {str(key): _texts(name, words) for key, words in _table(name, value).items()}
        case "payments":
            return tuple(_texts(name, rule) for rule in _list(name, value))
        case "signed" | "bank_debits" | "month_end":
            if type(value) is not bool:
                _refuse(name, coded("not_a_flag", "is not a flag"), phrase("write true or false"))
            return value
        case "shift_days":
            if type(value) is not int or abs(value) > _LONGEST_SHIFT:
                remedy = phrase("give a whole number from -{limit} to {limit}", limit=_LONGEST_SHIFT)
                _refuse(name, coded("out_of_range", "is out of range"), remedy)
            return value
    return default if value is None else _setting(name, _text(name, value))


def _words(name: str, value: object) -> str:
    if not word(text := _text(name, value)):
        _refuse(name, coded("no_words", "has no letter or digit"), phrase("give words that the file has"), text)
    return text


def _scale(text: str) -> str:
    """As a power of ten in digits."""
    if re.fullmatch(r"1(?:[ _,]?000){0,3}|10|100|0\.01", text):
        return re.sub("[ _,]", "", text)
    currency, scale = unit_by_a_figure(text) or (None, None)
    if currency or not scale:
        _refuse("scale", coded("not_allowed", "is not known"), _use_one_of(("1", "1000", "1000000")), text)
    return format(Decimal(1).scaleb(scale), "f")


def _toml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    # JSON's strings are TOML's too, but for DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _setting(name: str, text: str) -> str:
    if name in ("section", "scale"):
        return _scale(text) if name == "scale" else _words(name, text)
    if name in ("separator", "decimal"):
        text = _SPELLED_OUT.get(text.lower(), text)
    if name in _CHOICES:
        if text.lower() not in _CHOICES[name]:
            _refuse(name, coded("not_allowed", "is not known"), _use_one_of(_CHOICES[name]), text)
        return text.lower()
    if name == "separator" and (len(text) != 1 or text in '"\r\n\0'):
        _refuse(name, coded("bad_separator", "cannot part cells"), phrase("give one character, or `tab`"), text)
    if name == "encoding":
        try:
            if codecs.lookup(text).name in ("idna", "punycode") or "escape" in codecs.lookup(text).name:
                raise LookupError
            "a".encode(text)
        except (LookupError, ValueError):
            remedy = phrase("give one such as utf-8, cp1251 or cp866")
            _refuse(name, coded("unknown_encoding", "is no text encoding"), remedy, text)
    return text


def _use_one_of(choices: tuple[str, ...]) -> Phrase:
    listed, *others = (f'"{each}"' for each in choices)
    for other in others:
        listed = phrase("{first} or {second}", first=listed, second=other)
    return phrase("use {choices}", choices=listed)


def _list(name: str, value: object) -> list[object]:
    if not isinstance(value, list | tuple):
        _refuse(name, coded("not_a_list", "is not a list"), phrase("write it in [brackets]"))
    return list(value)


def _table(name: str, value: object) -> Mapping[object, object]:
    if not isinstance(value, Mapping):
        _refuse(name, coded("not_a_table", "is not a table"), phrase('give pairs of name = "value"'))
    return value


def _texts(name: str, value: object) -> dict[str, str]:
    return {_text(name, key): _text(name, item) for key, item in _table(name, value).items()}


def _text(name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | Decimal | date) and not (isinstance(value, int) and value.bit_length() < 1000):
        _refuse(name, coded("not_text", "holds something other than text"), phrase("put each value in quotes"))
    # TOML's 1.500 is no thousand, though that text alone might be.
    return f"{value}0" if isinstance(value, Decimal) and value.as_tuple().exponent == -3 else str(value)


def _refuse(name: str, cause: Coded, remedy: Phrase, value: str | None = None) -> NoReturn:
    raise InputError([Problem("", cause, remedy, name, value)])
