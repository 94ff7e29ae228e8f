"""The Bank of Russia's XML_daily, XML_dynamic and SOAP replies. Their date is the one that a rate is in force from."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from feeledger.readers.context import ReadContext
from feeledger.readers.text.currencies import BY_BANK_CODE, BY_NUMBER
from feeledger.readers.text.dates import read_day
from feeledger.readers.text.misread import Misfit, Misread
from feeledger.readers.text.numbers import per_unit, read_figure
from ledger.errors import Problem, excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of, place_in_words

_Records = Iterator[tuple[dict[str, str], str]]

_SOAP_ROWS = ("ValuteCursOnDate", "ValuteCursDynamic")
#: Any other time means that a program moved the date to its own zone, and perhaps to the day before.
_MIDNIGHT = re.compile(r"[^T]*(?:T00:00:00.*)?", re.S).fullmatch


class _Quote(NamedTuple):
    """As the file writes it. The file's names for the first three go in a `_Quote` too."""

    day: str
    value: str
    nominal: str
    letters: str = ""
    code: str = ""


def rates_of(root: Element, name: str, context: ReadContext) -> _Records:
    quotes = [
        _Quote(
            each.get("Date") or root.get("Date") or "",
            _text(each, "Value"),
            _text(each, "Nominal"),
            _text(each, "CharCode"),
            each.get("Id") or root.get("ID") or "",
        )
        for each in root
    ]
    _expect_rates(quotes, root.text, name, context)
    kind = "XML_daily" if root[0].tag == "Valute" else "XML_dynamic"
    return _records(quotes, kind, _Quote("Date", "Value", "Nominal"), name, context)


def is_a_soap_reply(root: Element) -> bool:
    """With its envelope or, as client programs save it, without."""
    marks = {"ValuteData", "Fault", *_SOAP_ROWS}
    tags = {_local(each.tag) for each in root.iter()}
    return bool(tags & marks) and "EnumValutes" not in tags


def soap_rates_of(root: Element, name: str, context: ReadContext) -> _Records:
    """The reply to GetCursOnDate or GetCursDynamic, or to their twins that end in XML."""
    days = {day for each in root.iter() for key, day in each.items() if _local(key) == "OnDate"}
    rows = [each for each in root.iter() if _local(each.tag) in _SOAP_ROWS]
    day = days.pop() if len(days) == 1 else str(context.given.get("date", ""))
    quotes = [
        _Quote(_text(each, "CursDate") or day, *(_text(each, tag) for tag in ("Vcurs", "Vnom", "VchCode", "Vcode")))
        for each in rows
    ]
    _expect_rates(quotes, root.findtext(".//{*}faultstring") or root.findtext(".//{*}Reason/{*}Text"), name, context)
    if not any(quote.day for quote in quotes):
        cause = coded("undated_rates", "holds the Bank of Russia's rates, but not their date")
        raise refusal(name, cause, phrase("pass the date that they are in force from, as --set date=YYYY-MM-DD"))
    on_a_date = _local(rows[0].tag) == "ValuteCursOnDate"
    kind, tag = ("GetCursOnDate", "OnDate") if on_a_date else ("GetCursDynamic", "CursDate")
    return _records(quotes, kind, _Quote(tag, "Vcurs", "Vnom"), name, context)


def _expect_rates(quotes: list[_Quote], reply: str | None, name: str, context: ReadContext) -> None:
    context.expect_rates_in_roubles(name)
    if not quotes:
        cause = (
            coded("error_reply", "is the Bank of Russia's error reply, {reply}", reply=excerpt(reply.strip()))
            if reply and reply.strip()
            else coded("empty", "holds no rates")
        )
        raise refusal(
            name, cause, phrase("check the dates and the currency's code in the request, and download it again")
        )


def _records(quotes: list[_Quote], kind: str, tags: _Quote, name: str, context: ReadContext) -> _Records:
    context.understood.append(
        phrase(
            "{place}: the Bank of Russia's {kind}, {count} rates, each {value} / {nominal}",
            place=place_in_words(name),
            kind=kind,
            count=len(quotes),
            value=tags.value,
            nominal=tags.nominal,
        )
    )
    for number, quote in enumerate(quotes, 1):
        place, tag, text = part_of(name, "rate", number), tags.day, quote.day
        try:
            day = _day(text)
            tag, text = tags.value, quote.value
            value = read_figure(text)
            tag, text = tags.nominal, quote.nominal
            rate = per_unit(value, read_figure(text))
        except (Misread, Misfit) as error:
            cause = error.cause if text else coded("missing", "is missing")
            context.refuse([Problem(place, cause, phrase("download the file again"), tag, text or None)], 1, {})
            continue
        currency = quote.letters or _by_code(quote.code.strip(), name, context)
        yield {"type": "fx_rate", "date": day, "currency": currency, "rate": rate}, place


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _text(element: Element, tag: str) -> str:
    return (element.findtext(f"{{*}}{tag}") or "").strip()


def _day(text: str) -> str:
    if not _MIDNIGHT(text):
        raise Misread(coded("not_a_date", "is not a date"), phrase("download the file again"))
    return str(read_day(text))


def _by_code(code: str, name: str, context: ReadContext) -> str:
    if currency := BY_BANK_CODE.get(code) or BY_NUMBER.get(code.zfill(3)) or context.given.get("currency"):
        return str(currency)
    raise refusal(
        name,
        coded("unknown_currency", "is for a currency of unknown code {code}", code=excerpt(code)),
        phrase("name its currency with --set currency=CODE"),
    )
