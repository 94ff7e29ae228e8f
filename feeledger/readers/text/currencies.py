"""Currencies by sign, name, ISO number and the Bank of Russia's own code."""

import re
from functools import cache, lru_cache

from feeledger.readers.text.misread import Misread
from feeledger.readers.text.vocabulary import word
from ledger.money import ROUBLE
from ledger.phrases import coded, phrase

# The Bank of Russia's code, the ISO letters and number, and names that the Unicode locale data lacks.
_QUOTED = """
R01010 AUD 036; R01020A AZN 944; R01030 DZD 012; R01035 GBP 826 фунт стерлингов|фунт стерлингов соединенного королевства
R01060 AMD 051; R01080 BHD 048; R01090 BYR 974; R01090B BYN 933; R01100 BGN 975; R01105 BOB 068 боливиано
R01115 BRL 986; R01135 HUF 348 форинт; R01150 VND 704 донг; R01200 HKD 344; R01210 GEL 981 лари; R01215 DKK 208
R01230 AED 784; R01235 USD 840 доллар|долл|долл сша|dollar; R01239 EUR 978; R01240 EGP 818; R01270 INR 356
R01280 IDR 360 рупия; R01300 IRR 364; R01335 KZT 398 тенге; R01350 CAD 124; R01355 QAR 634; R01370 KGS 417 сом
R01375 CNY 156 юань|rmb|yuan; R01395 CUP 192; R01500 MDL 498; R01503 MNT 496 тугрик; R01520 NGN 566 найра
R01530 NZD 554; R01535 NOK 578; R01540 OMR 512; R01565 PLN 985 злотый; R01580 SAR 682; R01585F RON 946
R01589 XDR 960 сдр специальные права заимствования; R01625 SGD 702; R01670 TJS 972 сомони; R01675 THB 764 бат
R01685 BDT 050 така; R01700J TRY 949; R01710A TMT 934; R01717 UZS 860; R01720 UAH 980 гривна; R01760 CZK 203
R01770 SEK 752; R01775 CHF 756; R01800 ETB 230; R01805F RSD 941; R01810 ZAR 710 рэнд
R01815 KRW 410 вона|вон республики корея|вона республики корея; R01820 JPY 392 иена|йена|yen; R02005 MMK 104 кьят
"""
_ENTRIES = [[*entry.split(maxsplit=3), ""][:4] for entry in _QUOTED.strip().replace("\n", ";").split(";")]

BY_BANK_CODE = {bank: code for bank, code, _, _ in _ENTRIES}
BY_NUMBER = {number: code for _, code, number, _ in _ENTRIES} | {"643": "RUB", "810": "RUB"}

_ROUBLES = "rur|₽|р|руб|рубль|рубли|рубля|рублей|рублях|российский рубль|рубль рф|rouble|roubles|ruble|rubles"
_USUAL = (
    {code.lower(): code for code in BY_NUMBER.values()}
    | {"$": "USD", "us$": "USD", "€": "EUR", "£": "GBP", "₸": "KZT", "евро": "EUR"}
    | dict.fromkeys(_ROUBLES.split("|"), "RUB")
    | {name: code for _, code, _, names in _ENTRIES for name in names.split("|") if name}
)
#: The currencies whose sign or name others share: how those others are called, and what tells this one from them.
_SHARED = {
    "USD": ("Dollar|Peso", "usd|us\\W|сша"),
    "GBP": ("Pound", "gbp|british|sterling|стерлинг"),
    "RUB": ("Ruble", "ru[br]\\b|₽|russia|росси|рф"),
}


@lru_cache(maxsize=1024)
def currency_of(text: str) -> str | None:
    """The ISO code. `¥` has none, for it is both the yuan and the yen."""
    name = word(text)
    if name.isdecimal():
        return BY_NUMBER.get(name.zfill(3))
    return _USUAL.get(name) or (names_of_currencies().get(name) if name else None)


def check_not_shared(text: str, currency: str | None, books: str) -> None:
    """Raises `Misread` where `text`, read as `currency`, may as well mean the book's own, as `$` does in Canada."""
    if currency not in _SHARED or books in (currency, ROUBLE) or not _is_namesake(books, currency):
        return
    if not (text.isdecimal() or re.search(_SHARED[currency][1], text, re.I)):
        cause = coded("ambiguous_currency", "may be in {currency} or in {other}", currency=books, other=currency)
        raise Misread(cause, phrase("give the currency by its code"))


@cache
def _is_namesake(books: str, currency: str) -> bool:
    from babel.numbers import get_currency_name

    return bool(re.search(_SHARED[currency][0], get_currency_name(books, locale="en")))


@cache
def names_of_currencies() -> dict[str, str]:
    from babel import Locale
    from babel.numbers import get_currency_name, list_currencies

    names = {code.lower(): code for code in list_currencies()} | {"rur": "RUB"}
    for locale in map(Locale, ("en", "ru")):
        for code in BY_NUMBER.values():
            names |= {word(get_currency_name(code, count, locale)): code for count in (None, 1, 2, 10)}
    return names
