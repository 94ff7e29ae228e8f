"""The Bank of Russia's XML_daily and XML_dynamic. Their `Date` is the one that a rate is in force from."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from feeledger.readers.context import ReadContext
from feeledger.readers.text.currencies import BY_BANK_CODE
from feeledger.readers.text.dates import read_day
from feeledger.readers.text.misread import Misfit, Misread
from feeledger.readers.text.numbers import per_unit, read_figure
from ledger.errors import Problem, excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.places import part_of, place_in_words


def rates_of(root: Element, name: str, context: ReadContext) -> Iterator[tuple[dict[str, str], str]]:
    context.expect_rates_in_roubles(name)
    if not len(root):
        reply = (root.text or "").strip()
        cause = (
            coded("error_reply", "is the Bank of Russia's error reply, {reply}", reply=excerpt(reply))
            if reply
            else coded("empty", "holds no rates")
        )
        raise refusal(
            name, cause, phrase("check the dates and the currency's code in the request, and download it again")
        )
    kind = "XML_daily" if root[0].tag == "Valute" else "XML_dynamic"
    context.understood.append(
        phrase(
            "{place}: the Bank of Russia's {kind}, {count} rates, each Value / Nominal",
            place=place_in_words(name),
            kind=kind,
            count=len(root),
        )
    )
    for number, element in enumerate(root, 1):
        place = part_of(name, "rate", number)
        texts = {tag: (element.findtext(tag) or "").strip() for tag in ("CharCode", "Nominal", "Value")}
        texts["Date"] = element.get("Date") or root.get("Date") or ""
        tag = "Date"
        try:
            day = read_day(texts[tag])
            value = _figure(texts[tag := "Value"])
            rate = per_unit(value, _figure(texts[tag := "Nominal"]))
        except (Misread, Misfit) as error:
            cause = error.cause if texts[tag] else coded("missing", "is missing")
            context.refuse([Problem(place, cause, phrase("download the file again"), tag, texts[tag] or None)], 1, {})
            continue
        currency = texts["CharCode"] or _by_code(element.get("Id") or root.get("ID") or "", name, context)
        yield {"type": "fx_rate", "date": str(day), "currency": currency, "rate": rate}, place


def _figure(text: str) -> str:
    """The bank writes a decimal comma, and mirrors of its files a point; neither groups thousands by them."""
    return read_figure(text, "," if "," in text else ".")[0]


def _by_code(code: str, name: str, context: ReadContext) -> str:
    if currency := BY_BANK_CODE.get(code.strip()) or context.given.get("currency"):
        return str(currency)
    raise refusal(
        name,
        coded("unknown_currency", "is for a currency of unknown code {code}", code=excerpt(code)),
        phrase("name its currency with --set currency=CODE"),
    )
