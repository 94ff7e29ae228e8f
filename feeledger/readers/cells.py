"""From a cell's text to the value of its field. An empty cell gives None."""

import re
import unicodedata
from calendar import monthrange
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any

from feeledger.readers.options import ReadOptions
from feeledger.readers.text.currencies import check_not_shared, currency_of
from feeledger.readers.text.dates import DateSurvey, read_day, timestamp_of
from feeledger.readers.text.field_kinds import CURRENCIES, DATE_LISTS, DATES, NESTED, NUMBERS, TEXTS, YES_OR_NO
from feeledger.readers.text.json_text import FAULTS, decode_whole, fault
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.numbers import NumberSurvey, read_figure
from feeledger.readers.text.vocabulary import EVENT_FIELDS, FEE_WORDS, FIELDS, FLAGS, MAIN_PORTFOLIO, TYPE_WORDS, word
from ledger.errors import InputError, Problem
from ledger.events import EVENT_TYPES, FEES, MAIN
from ledger.events.parsing import suggestion
from ledger.money import ROUBLE
from ledger.phrases import Coded, coded, phrase
from ledger.posting.incoming import Timestamp

Read = Callable[[str], Any]

_BLANK = frozenset(("", "-", "–", "—"))
_EDGES = " \t\r\n\xa0\u2007\u2009\u202f\u3000\ufeff\u200b\u200e\u200f\x1a"
_ODD_SPACE = re.compile("[\xa0\u2007\u2009\u202f]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"').fullmatch  # How exports make Excel keep leading zeros.
_SHORTENED = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}").fullmatch
_SHEET_ERROR = re.compile(
    r"#(?:N/A|Н/Д|(?:REF|VALUE|DIV/0|NUM|NULL|ЗНАЧ|ССЫЛКА|ДЕЛ/0|ЧИСЛО|ПУСТО)!|NAME\?|ИМЯ\?)"
).fullmatch
_PLAIN_NAME = re.compile(r"\w[\w:./-]*", re.ASCII).fullmatch
_PLAIN_NUMBER = {
    ".": re.compile(r"[0-9]+(?:\.[0-9]+)?").fullmatch,
    ",": re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[ \xa0][0-9]{3})+)(?:,[0-9]+)?").fullmatch,
}


class _Remembered(dict[str, Any]):
    """Most columns repeat a few values, and a dictionary's own lookup is the cheapest call there is."""

    def __init__(self, read: Read) -> None:
        self._read = read

    def __missing__(self, text: str) -> Any:
        if len(self) > 50_000:
            self.clear()
        value = self[text] = self._read(text)
        return value


@dataclass
class Cells:
    """The readers of one table's cells. Each raises `Misread`."""

    options: ReadOptions
    mark: str = "."
    order: str = "dmy"
    shift_days: int = 0
    #: The table is `log`'s own, so its texts are taken as they stand.
    verbatim: bool = False
    #: The book's currency.
    books: str = ROUBLE
    month_end: bool = False
    #: The fields whose numbers were written with a currency, and which. The caller empties it.
    units: list[tuple[str, str]] = field(default_factory=list)
    #: Whether any date so far had a time with a zone.
    zoned: bool = False

    def timestamp(self, name: str, text: str) -> Timestamp | None:
        """Of a cell that was read as a date."""
        text = trimmed(text)
        try:
            return timestamp_of(name, text, read_day(text, self.order), self.shift_days if name == "date" else 0)
        except Misread:  # It is blank, or is one of the sender's own words.
            return None

    def reader(self, name: str) -> Read:
        if name in NUMBERS:
            return self._number_reader(name)
        if name in TEXTS:
            return lambda text: (text if self.verbatim else text.strip(_EDGES)) or None
        if name == "id":
            return lambda text: text if _PLAIN_NAME(text) else self._read(name, {}, text)
        tables = (words for key, words in self.options.values.items() if FIELDS.get(word(key)) == name)
        own_words = {word(theirs): ours for words in tables for theirs, ours in words.items()}
        read = partial(self._read, name, own_words)
        return read if name in (*NESTED, *DATE_LISTS) else _Remembered(read).__getitem__

    def _number_reader(self, name: str) -> Read:
        plain, comma = _PLAIN_NUMBER[self.mark], self.mark == ","

        def read(text: str) -> str | None:
            if plain(text):
                return text.replace(",", ".").replace(" ", "").replace("\xa0", "") if comma else text
            if (text := trimmed(text)) in _BLANK:
                return None
            number, currency = read_figure(text, self.mark)
            if currency:
                check_not_shared(text, currency, self.books)
                self.units.append((name, currency))
            return number

        return read

    def _read(self, name: str, own_words: Mapping[str, str], text: str) -> Any:
        if self.verbatim and name not in (*DATES, *YES_OR_NO, *NESTED, *DATE_LISTS):
            return text or None
        text = trimmed(text)
        text = own_words.get(word(text), text) if own_words else text
        if text in _BLANK:
            return None
        if name in DATES:
            self.zoned = self.zoned or (":" in text and self.timestamp(name, text) is not None)
            day = read_day(text, self.order)
            if name == "date":
                day = day.replace(day=monthrange(day.year, day.month)[1]) if self.month_end else day
                day += timedelta(self.shift_days)
            return str(day)
        if name in YES_OR_NO:
            if (flag := FLAGS.get(word(text))) is None:
                raise Misread(coded("not_a_flag", "is not a flag"), phrase("write yes or no"))
            return flag
        if name in CURRENCIES:
            if code := currency_of(text):
                check_not_shared(text, code, self.books)
                return code
            raise Misread(
                coded("unknown_currency", "is no known currency"), phrase("give its code, such as RUB or USD")
            )
        if name in NESTED:
            return _nested(text)
        if name in DATE_LISTS:
            days = _nested(text) if text.startswith("[") else re.split(r"[;,\s]+", text.strip(";, "))
            return [_given_value("date", str(day), self) for day in days]
        if name == "type":
            if fields := TYPE_WORDS.get(word(text)):
                return fields if len(fields) > 1 else fields["type"]
            raise _unknown_word(coded("unknown_type", "is no event type"), text, EVENT_TYPES)
        if name == "fee":
            if fee := FEE_WORDS.get(word(text)):
                return fee
            raise _unknown_word(coded("unknown_fee", "is no fee"), text, FEES)
        return MAIN if name in ("portfolio", "to") and word(text) in MAIN_PORTFOLIO else _name(text)


def trimmed(text: str) -> str:
    text = text.strip(_EDGES)
    return found[1].strip() if text.startswith('="') and (found := _KEPT_AS_TEXT(text)) else text


def _unknown_word(cause: Coded, text: str, choices: Iterable[str]) -> Misread:
    remedy = suggestion(text, choices)
    return Misread(cause, phrase("{remedy} (a profile's [values] can name the sender's own words)", remedy=remedy))


def _name(text: str) -> str:
    if _SHORTENED(text):
        raise Misread(
            coded("digits_lost", "is a code that a spreadsheet has shortened"),
            phrase("export it again from its source, with the column as text"),
        )
    if _SHEET_ERROR(text):
        raise Misread(coded("spreadsheet_error", "is a spreadsheet's error"), phrase("mend the formula"))
    return text if text.isascii() else _ODD_SPACE.sub(" ", unicodedata.normalize("NFC", text))


def _nested(text: str) -> Any:
    try:
        return decode_whole(text)
    except FAULTS as error:
        raise Misread(*fault(error)) from None


def given_fields(given: Mapping[str, str], cells: Cells, place: str) -> dict[str, Any]:
    """Values from the command line or a profile, read as cells are. Raises `InputError`."""
    fields: dict[str, Any] = {}
    problems = []
    for key, text in given.items():
        name = FIELDS.get(word(key), "")
        if name not in EVENT_FIELDS:
            problems.append(
                Problem(
                    place, coded("unknown_field", "is no field of an event"), suggestion(key, EVENT_FIELDS), None, key
                )
            )
            continue
        try:
            value = _given_value(name, text, cells)
        except Misread as error:
            problems.append(Problem(place, error.cause, error.remedy, name, text))
            continue
        if value is not None:
            fields |= value if name == "type" and isinstance(value, dict) else {name: value}
    if problems:
        raise InputError(problems)
    return fields


def given_timestamps(given: Mapping[str, str], options: ReadOptions) -> tuple[Timestamp, ...]:
    """Of values that `given_fields` has accepted."""
    dates = ((name, trimmed(text)) for key, text in given.items() if (name := FIELDS[word(key)]) in DATES)
    days = ((name, text, _given_value(name, text, Cells(options))) for name, text in dates)
    return tuple(filter(None, (timestamp_of(name, text, date.fromisoformat(day)) for name, text, day in days if day)))


def _given_value(name: str, text: str, cells: Cells) -> Any:
    """A value that stands alone has only itself to show its format."""
    numbers, dates, options = NumberSurvey(), DateSurvey(), cells.options
    numbers.see([text] if name in NUMBERS else [])
    dates.see([text] if name in DATES else [])
    alone = Cells(options, numbers.mark(options.decimal), options.date_order or dates.order())
    value = alone.reader(name)(text)
    if alone.units:
        raise Misread(
            coded("currency_in_figure", "holds a currency"),
            phrase("give the figure alone, and the currency as a field of its own"),
        )
    return value
