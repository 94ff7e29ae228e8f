"""From a cell's text to the value of its field. An empty cell gives None."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from typing import Any

from feeledger.readers.options import ReadOptions
from feeledger.readers.text.currencies import check_not_shared, currency_of
from feeledger.readers.text.dates import order_of, read_day, timestamp_of
from feeledger.readers.text.field_kinds import CURRENCIES, DATE_LISTS, DATES, MONEY, NESTED, NUMBERS, TEXTS, YES_OR_NO
from feeledger.readers.text.json_text import FAULTS, decode_whole, fault
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.numbers import NumberSurvey, not_a_number, read_sum, scaled
from feeledger.readers.text.periods import last_day, month_end
from feeledger.readers.text.units import unit_by_a_figure
from feeledger.readers.text.vocabulary import (
    EVENT_FIELDS,
    FEE_WORDS,
    FIELDS,
    FLAGS,
    MAIN_PORTFOLIO,
    TERM_TITLES,
    TYPE_WORDS,
    Presumed,
    word,
)
from ledger.errors import InputError, Problem
from ledger.events import EVENT_TYPES, FEE_KINDS, FEES, MAIN
from ledger.events.parsing import suggestion
from ledger.money import ROUBLE
from ledger.phrases import Coded, coded, phrase
from ledger.posting.incoming import Timestamp
from ledger.spelling import closest, did_you_mean

Read = Callable[[str], Any]

HOLDS_A_CURRENCY = (
    coded("currency_in_figure", "holds a currency"),
    phrase("give the figure alone, and the currency as a field of its own"),
)
_NO_CURRENCY = coded("unknown_currency", "is no known currency"), phrase("give its code, such as RUB or USD")
BLANK = frozenset(("", "-", "–", "—"))
_EDGES = " \t\r\n\xa0\u2007\u2009\u202f\u3000\ufeff\u200b\u200e\u200f\x1a"
_ODD_SPACE = re.compile("[\xa0\u2007\u2009\u202f]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"').fullmatch  # How exports make Excel keep leading zeros.
_SHORTENED = re.compile(r"[0-9](?:[.,][0-9]+)?E\+[0-9]{2}").fullmatch
_SHEET_ERROR = re.compile(
    r"#(?:N/A|Н/Д|(?:REF|VALUE|DIV/0|NUM|NULL|ЗНАЧ|ССЫЛКА|ДЕЛ/0|ЧИСЛО|ПУСТО)!|NAME\?|ИМЯ\?|##+)"
).fullmatch
_TYPES_IN_RUSSIAN = (
    "Ввод, Вывод, Оценка, НДФЛ, Возврат НДФЛ, Сделка, Перевод, Заявка на вывод, Комиссия за управление, "
    "Комиссия за успех, Возврат комиссии, Открытие счёта, Смена тарифа, Закрытие счёта, Сторно"
)
_FEES_IN_RUSSIAN = ", ".join(
    next(w for w in kind.senders_words.split("|") if w.startswith("за ")) for kind in FEE_KINDS.values()
)
_NAME = "[0-9A-Za-z_][0-9A-Za-z_:./-]*+"
_PLAIN_NAME = re.compile(_NAME).fullmatch
#: A column's cells, each ended by a zero byte, where all are empty or are their own values.
_PLAIN_NAMES = re.compile(rf"(?:(?:{_NAME})?+\0)*+").fullmatch
_PLAIN_NUMBERS = re.compile(r"(?:(?:[0-9]++(?:\.[0-9]++)?+)?+\0)*+").fullmatch
_PLAIN_NUMBER = {
    ".": re.compile(r"[0-9]+(?:\.[0-9]+)?").fullmatch,
    ",": re.compile(r"(?:[0-9]+|[1-9][0-9]{0,2}(?:[ \xa0][0-9]{3})+)(?:,[0-9]+)?").fullmatch,
}


class _Remembered(dict[str, Any]):
    """Most columns repeat a few values, and a dictionary's own lookup is the cheapest call there is."""

    def __init__(self, read: Read, scales: Sized) -> None:
        self._read, self._scales = read, scales

    def __missing__(self, text: str) -> Any:
        if len(self) > 50_000:
            self.clear()
        before, value = len(self._scales), self._read(text)
        if len(self._scales) == before:  # One that gives a scale must give it each time.
            self[text] = value
        return value


@dataclass
class Cells:
    """The readers of one table's cells. Each raises `Misread`."""

    options: ReadOptions
    mark: str = "."
    order: str = "dmy"
    #: The table is `log`'s own, so its texts are taken as they stand.
    verbatim: bool = False
    #: The book's currency.
    books: str = ROUBLE
    shift_days: int = 0
    month_end: bool = False
    #: The fields whose numbers were written with a currency, and which.
    units: list[tuple[str, str]] = field(default_factory=list)
    #: Whether any date so far had a time with a zone.
    zoned: bool = False
    #: The same for scales, each as a power of ten. The number is returned as it is written.
    scales: list[tuple[str, int]] = field(default_factory=list)
    #: The table's titles are Russian, so its reader would be told Russian words.
    russian: bool = False

    def forget_units(self) -> None:
        self.units.clear()
        self.scales.clear()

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
        return read if name in (*NESTED, *DATE_LISTS) else _Remembered(read, self.scales).__getitem__

    def column(self, name: str, read: Read, texts: Sequence[str]) -> Iterable[Any]:
        """What `read` gives for each cell of a text file, but an empty cell may give an empty text."""
        plain = _PLAIN_NAMES if name == "id" else _PLAIN_NUMBERS if name in NUMBERS and self.mark == "." else None
        return texts if plain and plain("\0".join(texts) + "\0") else list(map(read, texts))

    def _number_reader(self, name: str) -> Read:
        plain, comma = _PLAIN_NUMBER[self.mark], self.mark == ","

        def read(text: str) -> str | None:
            if plain(text):
                return text.replace(",", ".").replace(" ", "").replace("\xa0", "") if comma else text
            if (text := trimmed(text)) in BLANK:
                return None
            number, currency, scale = read_sum(text, self.mark)
            if scale and name not in MONEY:
                raise not_a_number(self.mark)
            if scale:
                self.scales.append((name, scale))
            if currency:
                check_not_shared(text, currency, self.books)
                self.units.append((name, currency))
            return number

        return read

    def _read(self, name: str, own_words: Mapping[str, str], text: str) -> Any:
        # A log in Russian has the names of types and fees in place of their codes.
        named = name in ("type", "fee") and not text.isascii()
        if self.verbatim and not named and name not in (*DATES, *YES_OR_NO, *NESTED, *DATE_LISTS):
            return text or None
        text = trimmed(text)
        text = own_words.get(word(text), text) if own_words else text
        if text in BLANK:
            return None
        if name in DATES:
            self.zoned = self.zoned or (":" in text and self.timestamp(name, text) is not None)
            day = self._day(name, text)
            if name == "date":
                day = month_end(day) if self.month_end else day
                day += timedelta(self.shift_days)
            return str(day)
        if name in YES_OR_NO:
            if (flag := FLAGS.get(word(text))) is None:
                raise Misread(coded("not_a_flag", "is not a flag"), phrase("write yes or no"))
            return flag
        if name in CURRENCIES:
            code, scale = currency_of(text), None
            if not code and name == "currency":  # As in "тыс. руб.".
                code, scale = unit_by_a_figure(text) or (None, None)
            if code:
                self.scales += [(name, scale)] if scale else []
                check_not_shared(text, code, self.books)
                return code
            raise Misread(*_NO_CURRENCY)
        if name in NESTED:
            return _nested(text)
        if name in DATE_LISTS:
            days = _nested(text) if text.startswith("[") else re.split(r"[;,\s]+", text.strip(";, "))
            return [given_value("date", str(day), self) for day in days]
        if name == "type":
            if fields := TYPE_WORDS.get(word(text)):
                return fields if len(fields) > 1 else fields["type"]
            raise self._unknown_word(
                coded("unknown_type", "is no event type"), text, EVENT_TYPES, TYPE_WORDS, _TYPES_IN_RUSSIAN
            )
        if name == "fee":
            if fee := FEE_WORDS.get(word(text)):
                return fee
            raise self._unknown_word(coded("unknown_fee", "is no fee"), text, FEES, FEE_WORDS, _FEES_IN_RUSSIAN)
        return MAIN if name in ("portfolio", "to") and word(text) in MAIN_PORTFOLIO else _name(text)

    def _day(self, name: str, text: str) -> date:
        """A period stands for its last day."""
        try:
            return read_day(text, self.order)
        except Misread:
            if day := last_day(f"за {text}" if name == "period_end" else text, self.options.date_order):
                return day
            raise

    def _unknown_word(
        self, cause: Coded, text: str, codes: Iterable[str], words: Iterable[str], russian: str
    ) -> Misread:
        if close := closest(word(text), words):
            remedy = did_you_mean(word(text), close)
        elif self.russian or not text.isascii():
            remedy = phrase("use one of: {words}", words=russian)
        else:
            remedy = suggestion(text, codes)
        return Misread(cause, phrase("{remedy} (a profile's [values] can name the sender's own words)", remedy=remedy))


def trimmed(text: str) -> str:
    text = text.strip(_EDGES)
    return found[1].strip() if text.startswith('="') and (found := _KEPT_AS_TEXT(text)) else text


def sheet_error(text: str) -> Misread | None:
    """What is wrong with a cell in which a spreadsheet has left an error."""
    if _SHEET_ERROR(trimmed(text)):
        return Misread(coded("spreadsheet_error", "is a spreadsheet's error"), phrase("mend the formula"))
    return None


def _name(text: str) -> str:
    if _SHORTENED(text):
        raise Misread(
            coded("digits_lost", "is a code that a spreadsheet has shortened"),
            phrase("export it again from its source, with the column as text"),
        )
    if error := sheet_error(text):
        raise error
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
        if TERM_TITLES.get(word(key)) == "method":  # It is for a table of tariffs, which reads it itself.
            continue
        if name not in EVENT_FIELDS:
            cause = coded("unknown_field", "is no field of an event")
            problems.append(Problem(place, cause, suggestion(key, EVENT_FIELDS), None, key))
            continue
        try:
            value = given_value(name, text, cells)
        except Misread as error:
            problems.append(Problem(place, error.cause, error.remedy, name, text))
            continue
        if value is not None:
            found = value if name == "type" and isinstance(value, dict) else {name: value}
            fields |= {key: fields.get(key, each[:]) if type(each) is Presumed else each for key, each in found.items()}
    if problems:
        raise InputError(problems)
    return fields


def given_timestamps(given: Mapping[str, str], options: ReadOptions) -> tuple[Timestamp, ...]:
    """Of values that `given_fields` has accepted."""
    dates = ((name, trimmed(text)) for key, text in given.items() if (name := FIELDS.get(word(key), "")) in DATES)
    days = ((name, text, given_value(name, text, Cells(options))) for name, text in dates)
    return tuple(filter(None, (timestamp_of(name, text, date.fromisoformat(day)) for name, text, day in days if day)))


def given_value(name: str, text: str, cells: Cells) -> Any:
    """A value that stands alone has only itself to show its format."""
    numbers, options = NumberSurvey(), cells.options
    numbers.see([text] if name in NUMBERS else [])
    alone = Cells(options, numbers.mark(options.decimal), options.date_order or order_of(text if name in DATES else ""))
    value = alone.reader(name)(text)
    if alone.scales and name not in MONEY:
        raise Misread(*_NO_CURRENCY)
    if alone.units:
        raise Misread(*HOLDS_A_CURRENCY)
    return scaled(value, alone.scales[0][1]) if alone.scales else value
