"""What a title, a heading, a footnote or a sheet's name says of the records near it."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from feeledger.readers.tables.sheet_cells import as_seen
from feeledger.readers.text.dates import is_a_date, order_of, read_day
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.periods import is_a_period, last_day
from feeledger.readers.text.units import UNKNOWN, Mention, units_in
from feeledger.readers.text.vocabulary import FIELDS_OF, TYPE_WORDS, word

_LONGEST = 1_000
_ACCOUNT = re.compile(
    r"(?<![\w/])(?:договор[ау]?|сч[её]т[ау]?|л/с|account|acct|a/c|contract)\b"
    r"(?: (?:ду|клиента|доверительного управления|(?:no|number|code|id)\.?)(?=[ :№]))*"
    r"(?:[ :№#]|\bN(?=[ 0-9]))+[«\"]?(?P<code>[^\s,;()«»\"]*[^\s,;:.()«»\"])[»\"]?(?: от [0-9.]+(?: ?г\.)?)?",
    re.I,
)
_CODE = re.compile(
    r"(?=.*[0-9])(?!(?:19|20)\d\d$|\d\d?$|\d[\d ]*[.,]\d+$|[qh][1-4]$|[1-4] ?кв)\w[\w./-]{1,60}", re.I
).fullmatch
_UNNAMED = re.compile(
    r"(?:sheet|лист|table|таблица|page|стр|страница|tdsheet|worksheet|column|столбец|data) ?\d*"
).fullmatch
_DATED = re.compile(
    r"^|\b(?:(?:по состоянию )?на|as (?:of|at)|(?:дата(?: оценки)?|date):?) |\b(?=(?:за|for|период:?|period:?) )", re.I
)
_FILLERS = re.compile(
    "операци[ия]|движение|средств|денежных|сумм[аы]|все|валют[ае]|отчета|счет(?:а|у|ам)?|по|в|ед|изм|единиц[аы]"
    "|измерения|указаны|приведены|выражены|данные|значения|продолжение|окончание"
    "|all|amounts|figures|values|are|stated|shown|currency|units?|operations|transactions|continued|in|of"
).fullmatch
#: A page's number, a signature, a table that is empty, or a balance: none of them parts the rows.
_NEUTRAL = re.compile(
    r"(?:(?:стр|страница|лист|page) ?\d+.*|\d+(?: (?:из|of))?(?: \d+)?)$|исполнител|подпис"
    r"|(?:главный )?бухгалтер|(?:генеральный )?директор|руководител|м п$|signed|signature|prepared by|printed"
).match
EMPTY = re.compile(r"(?:\w+ )?(?:нет|отсутству\w+|не было)(?: \w+)?$|no (?:data|records|transactions|operations)").match
BALANCE = re.compile(r"(?:(?:вх|исх)одящ\w+ |opening |closing )?(?:остаток|сальдо|оборот|balances?\b)").match
#: The rows below such a heading may be no events at all, or be in a unit or a portfolio that is not told.
_GRAVE = re.compile(
    r"\b(?:сторн|отмен|аннул|план(?!ет)|прогноз|ожида|незаверш|неисполн|не исполн|отклон|валют|портфел|субсчет"
    r"|cancel|revers|void|pending|plan(?!et|t)|forecast|reject|currenc|portfolio)"
).search
OF_A_TYPE = re.compile(
    "ввод|вывод|возврат|списан|зачисл|поступ|пополн|изъят|приход|расход|комисс|вознагр|налог|ндфл|остат|оценк|стоим"
    "|deposit|withdraw|refund|fee|tax|flow|balanc|valu"
)
_OF_ROWS = re.compile(
    r"операци[ий]|сделк|платеж|поручени|заявк|движени|запис|operation|transaction|trade|payment|order|entries|items"
).search
_OF_ALL = re.compile(
    r"^\W*\*|\b(?:указан|приведен|выражен|все суммы|all (?:amounts|figures)|are (?:stated |shown )?in)", re.I
).search
_OF_A_RATE = re.compile(r"курс|\brates?\b", re.I).search
_OF_A_LIMIT = re.compile(
    r"\b(?:свыше|от|до|более|менее|больше|меньше|over|above|under|below|from|than|up to"
    r"|лимит|порог|минимум|максимум|limit|threshold|minimum|maximum) ?[\d ,.]*\w*\.? ?$",
    re.I,
).search
_IN_QUOTES = re.compile(r"«[^»]*$|^[^\"]*\"[^\"]*$").search
_IN_A_NAME = re.compile(
    r"\b(?:клиент|стратегия|тариф|ооо|ао|пао|зао|фонд|банк|client|strategy|fund):? "
    r"(?:(?!валют|currency)[^,(;])*$(?<! в )(?<! in )",
    re.I,
).search


class Caption(NamedTuple):
    """`says` has fields, each with its value or `UNKNOWN`; also `scale`, and a `code` that may be an account's."""

    #: 0 for a sheet's name.
    row: int
    text: str
    says: dict[str, Any]
    #: It has no words that are not understood.
    plain: bool
    #: The units that it mentions in passing, as in a name or an exchange rate.
    aside: frozenset[str | int]

    def is_grave(self) -> bool:
        return bool(_GRAVE(word(self.text)))

    def is_a_remark(self) -> bool:
        """Its grave word names no rows, as in "Валютный контроль пройден" and not in "Валютные операции"."""
        text = word(self.text)
        return not (_OF_ROWS(text) or OF_A_TYPE.search(text) or text.count(" ") < 2)

    def is_a_footnote(self) -> bool:
        """It speaks of all the sums, and not just of those below it."""
        return bool(_OF_ALL(self.text.replace("ё", "е")))

    def in_doubt(self) -> "Caption":
        """For one that may belong to something else."""
        return self._replace(says={name: UNKNOWN for name in ("currency", "scale") if name in self.says})


def caption_of(row: int, cells: Iterable[str]) -> Caption:
    return _caption(" ".join(" ".join(map(as_seen, cells))[:_LONGEST].split()))._replace(row=row)


def is_a_code(text: str) -> bool:
    return bool(_CODE(text)) and not (is_a_date(text) or is_a_period(text) or is_unnamed(text))


def is_unnamed(title: str) -> bool:
    """It is what a program calls a sheet or a column."""
    return not word(title) or bool(_UNNAMED(word(title)))


@lru_cache(maxsize=1024)
def _caption(text: str) -> Caption:
    says: dict[str, Any] = {}
    rest = _without_the_date(_without_the_account(text, says), says)
    tokens = re.findall(r"[^\s,;:()«»\"]+", rest)
    codes = [each for each in tokens if is_a_code(each) and units_in(each).rest]
    if "account" not in says and len(codes) == 1 and (not codes[0].isdecimal() or len(tokens) == 1):
        says["code"], rest = codes[0], rest.replace(codes[0], " ")
    units, aside = units_in(rest), set()
    for mention in units.mentions:
        name = "currency" if isinstance(mention.unit, str) else "scale"
        if _is_aside(mention):
            aside.add(mention.unit)
        elif says.setdefault(name, mention.unit) != mention.unit or mention.of_a_figure or _IN_A_NAME(mention.before):
            says[name] = UNKNOWN
    left = " ".join(each for each in units.rest.split() if not _FILLERS(each))
    kind = TYPE_WORDS.get(units.rest) or TYPE_WORDS.get(left)
    if kind and "amount" in FIELDS_OF[str(kind["type"])]:
        says["type"], left = kind, ""
    plain = not left or any(form(word(text)) for form in (_NEUTRAL, EMPTY, BALANCE))
    return Caption(0, text, says, plain, frozenset(aside))


def _is_aside(mention: Mention) -> bool:
    before = mention.before
    if mention.of_a_figure and (_OF_A_LIMIT(before) or (":" in before and isinstance(mention.unit, int))):
        return True
    # In a name, only a word with a capital is surely a part of it.
    named = _IN_QUOTES(before) or (_IN_A_NAME(before) and mention.written.istitle())
    return bool(named or (isinstance(mention.unit, str) and _OF_A_RATE(before)))


def _without_the_account(text: str, says: dict[str, Any]) -> str:
    def taken(found: re.Match[str]) -> str:
        code = found["code"]
        alone = found[0] == text and not code.islower() and units_in(code).rest
        if not (alone or is_a_code(code) or re.fullmatch(r"[0-9]+", code)):
            return found[0]
        # Beside a contract, twenty digits are its bank account.
        if not re.fullmatch(r"[0-9]{20}", code) or "account" not in says:
            says["account"] = code if says.get("account", code) == code else UNKNOWN
        return " "

    return _ACCOUNT.sub(taken, text)


def _without_the_date(text: str, says: dict[str, Any]) -> str:
    for start in _DATED.finditer(text):
        tail = text[start.end() :]
        for end in (len(tail), *(found.start() for found in re.finditer(r", |;| ?\(| (?:в|in|по) ", tail))):
            if day := _day(tail[:end].strip(" :")):
                says["date"] = str(day)
                return f"{text[: start.start()]} {tail[end:]}"
    return text


def _day(text: str) -> date | str | None:
    try:
        if day := last_day(text):
            return day
        return read_day(text, order_of(text)) if is_a_date(text) else None
    except Misread:
        return UNKNOWN
