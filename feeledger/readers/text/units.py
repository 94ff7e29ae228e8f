"""The currency and the scale that a text gives for sums: `тыс. руб.`, `USD '000`, `в долларах США`, `$m`."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from feeledger.readers.text.currencies import BY_NUMBER, names_of_currencies
from feeledger.readers.text.vocabulary import word

#: Stands for a currency that is spoken of, but cannot be told.
UNKNOWN = "?"

_LONGEST = 1_000
_MARK = "\x01"  # Takes the place of a currency that was found.
_ENDING = re.compile(
    r"(?<=[а-я]{3})(?:ов(?:ы[йех]|ая|ое|о[мй])|ами|ого|[ыи][хйе]|[ая]х|[ое][вйм]|ая|[аяыиьеую])$|(?<=[a-z]{3})s$"
)
_TOKEN = re.compile(r"[^\W\d_]+|[$€£¥₠-⃀]")
_JOINS = re.compile(r"[ .]{0,2}").fullmatch
# A currency's name of one word is often a word of another kind too, so only these count.
_NAMES = {
    "RUB": "руб|рубль|рублев|рублевый|рублевых|rur|rub|rouble|ruble|₽|рубль рф|рос руб|валюта рф|валюта российской "
    "федерации",
    "USD": "долл|доллар|долл сша|дол сша|usd|dollar|u s dollar|$|us $|$ сша",
    "EUR": "евро|eur|euro|€",
    "CNY": "юань|cny|rmb|yuan|renminbi",
    "GBP": "фунт|gbp|pound|sterling|pound sterling|£",
    "CHF": "chf",
    "KZT": "тенге|kzt|tenge|₸",
    "JPY": "иена|йена|jpy|yen",
    "UAH": "гривна|грн|₴",
    "BYN": "бел руб",
    "HKD": "hk $|hkd",
    "CAD": "c $|ca $",
    "AUD": "a $|au $",
    "TRY": "₺",
    UNKNOWN: "¥|cnh|у е|условных единицах|иностранной валюте|ин валюте|инвалюте|foreign currency",
}
_IN_ANOTHER = re.compile(
    r"франках|лирах|кронах|рупиях|песо|дирхамах|драмах|сомах|сумах|манатах|шекелях|злотых|francs"
).fullmatch
_GLUED = re.compile(r"\b([kKmM])(USD|EUR|RU[BR]|CNY|GBP|CHF)\b|\b(USD|EUR|RU[BR]|CNY|GBP|CHF)(k|K|m[mn]?|M|bn)\b")
# In capitals these are someone's initials.
_SHORT_ROUBLES = re.compile(r"(?<![\w.])т\. ?р(?:уб)?\b\.?|(?<=[,(] )тр\b|(?<=\()тр\b")
_BARE_ROUBLES = re.compile(r"(?:(?<=[,(\[])|(?<=тыс)|(?<=тыс\.)|(?<=млн)|(?<=млн\.)|^) ?р\b\.?(?= ?(?:[)\]]|$))")
_SCALES = {
    9: r"млрд|миллиард\w*|billions?|bln|bn",
    6: r"млн|миллион\w*|millions?|mln|mill?|mio|mn",
    3: r"тыс|тысяч\w*|thousands?|thous|thou|ths|thsd?|tsd",
    -2: r"коп|копейках|копеек|kope[c]?ks|центах|cents",
}
_IN_WORDS = re.compile("|".join(rf"(?<![^\W\d])({words})\b\.?" for words in _SCALES.values()), re.I)
_IN_ZEROS = re.compile(
    r"(?:(?<![\d.,] )(?<![\w.,])['’‘`]?|(?<=[^\W\d])['’]|(?:\b(?:в|in) |(?<!\w)[x×х*] ?)1[ ,]?)"
    r"(000(?:[ ,']?000){0,2})(?:['’]?s)?(?![\w,.]?\d)"
)
_BY_A_CURRENCY = re.compile(rf"(?<={_MARK}) ?,? ?(k|mm?|м|т)\b(?![-/])\.?|(?<![\w/-])(k|mm?|т)\.? ?(?={_MARK})", re.I)
_SET_APART = re.compile(r"(?:, ?|[(\[]|\bin )(k|mm?)(?= ?(?:[)\]]|$))", re.I)
SCALE_LETTERS = {"k": 3, "к": 3, "т": 3, "m": 6, "mm": 6, "м": 6, "b": 9}
_AFTER_A_FIGURE = re.compile(r"(?<![\w./-])(?!(?:19|20)\d\d ?$)\d+(?:[ ,]\d{3})*(?:[.,]\d+)? ?$").search
_BEFORE_A_FIGURE = re.compile(r" ?[1-9]").match
_LINKS = re.compile(rf"(?:\b(?:в|во|in|of) )?[{_MARK}\x02]\.?", re.I)


class Mention(NamedTuple):
    #: A currency's code, or a scale as a power of ten.
    unit: str | int
    #: The text that leads up to it.
    before: str
    #: It is the unit of a figure in the text itself.
    of_a_figure: bool
    written: str


class Units(NamedTuple):
    mentions: tuple[Mention, ...]
    #: The text without them, as a `word`.
    rest: str

    def currencies(self) -> set[str]:
        return {each.unit for each in self.mentions if isinstance(each.unit, str)}

    def scales(self) -> set[int]:
        return {each.unit for each in self.mentions if isinstance(each.unit, int)}


@lru_cache(maxsize=4096)
def units_in(text: str) -> Units:
    text = " ".join(unicodedata.normalize("NFC", text[:_LONGEST]).replace("ё", "е").replace("_", " ").split())
    text = _GLUED.sub(lambda found: f"{found[2] or found[3]} {found[1] or found[4]}", text)
    text = _BARE_ROUBLES.sub(" руб", _SHORT_ROUBLES.sub("тыс руб", text))
    mentions: list[Mention] = []

    def take(unit: str | int, start: int, end: int, mark: str) -> None:
        nonlocal text
        before, after = text[:start].rstrip(f"{_MARK}\x02"), text[end:]
        lead = _IN_ZEROS.sub("", _IN_WORDS.sub("", before)).rstrip()
        figure = _AFTER_A_FIGURE(lead) or (end - start == 1 and mark == _MARK and _BEFORE_A_FIGURE(after))
        mentions.append(Mention(unit, before, bool(figure), text[start:end]))
        text = text[:start] + mark + after

    for code, start, end in reversed(list(_currencies(text))):
        take(code, start, end, _MARK)
    for pattern in (_IN_WORDS, _IN_ZEROS, _BY_A_CURRENCY, _SET_APART):
        for found in reversed(list(pattern.finditer(text))):
            group = found.lastindex or 1
            if pattern is _IN_WORDS:
                scale = [*_SCALES][group - 1]
            else:
                scale = found[group].count("0") or SCALE_LETTERS[found[group].lower()]
            take(scale, *found.span(), "\x02")
    return Units(tuple(mentions), word(_LINKS.sub(" ", text)))


@lru_cache(maxsize=1024)
def unit_by_a_figure(text: str) -> tuple[str | None, int | None] | None:
    """The currency and the scale, if the text is no more than those. Here a letter is enough for a scale."""
    if (letter := word(text)) in SCALE_LETTERS and "к." not in text.lower():  # With a dot it may be kopecks.
        return None, SCALE_LETTERS[letter]
    units = units_in(text)
    currencies, scales = units.currencies(), units.scales()
    if units.rest or not units.mentions or len(currencies) > 1 or len(scales) > 1 or UNKNOWN in currencies:
        return None
    return next(iter(currencies), None), next(iter(scales), None)


def _stems(text: str) -> tuple[str, ...]:
    return tuple(_ENDING.sub("", token.casefold()) for token in _TOKEN.findall(text))


@cache
def _usual() -> dict[tuple[str, ...], str]:
    return {_stems(name): code for code, names in _NAMES.items() for name in names.split("|")}


@cache
def _in_full() -> dict[tuple[str, ...], str]:
    return {_stems(name): code for name, code in names_of_currencies().items() if " " in name} | _usual()


def _currencies(text: str) -> Iterator[tuple[str, int, int]]:
    """Each with its span. The longest name wins, so that Canadian dollars are not American ones."""
    tokens, stems, at = list(_TOKEN.finditer(text)), _stems(text), 0
    names = _in_full() if len(stems) > 1 else _usual()
    while at < len(tokens):
        token, length = tokens[at][0], 1
        code = token if token in BY_NUMBER.values() else None
        if _IN_ANOTHER(token.casefold()) or unicodedata.category(token[0]) == "Sc":
            code = UNKNOWN
        for count in range(1, min(4, len(tokens) - at) + 1):
            if count > 1 and not _JOINS(text[tokens[at + count - 2].end() : tokens[at + count - 1].start()]):
                break
            if stems[at : at + count] in names:
                code, length = names[stems[at : at + count]], count
        if code:
            yield code, tokens[at].start(), tokens[at + length - 1].end()
        at += length
