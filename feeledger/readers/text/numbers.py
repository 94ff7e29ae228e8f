"""Numbers as people write them, and the one decimal mark of a file."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.misread import Misfit, Misread, Undecided
from feeledger.readers.text.units import SCALE_LETTERS, unit_by_a_figure
from feeledger.readers.text.vocabulary import word
from ledger.errors import excerpt
from ledger.events.fields import DECIMAL_PLACES
from ledger.money import EXACT, plain, rounded
from ledger.phrases import coded, phrase

_LONGEST = 200
_LONGEST_NOMINAL = 10
_SPACES = re.compile(r"[\s'’ʼ]+")
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]*?\.??) ?(?P<digits>(?:(?<!\w)[.,])?[0-9](?:[0-9 .,]*[0-9])?)"
    r"(?P<power>[eE][+-]?[0-9]+)?(?P<after>[^0-9]*)"
).fullmatch
_BREAK = r"[\t-\r\x1c-\x1f\x85\u2028\u2029]"
#: Thousands are parted by one space or by one apostrophe throughout, and a sign stands on its figure's line.
_APART = re.compile(
    rf"[0-9](?:{_BREAK}|[\s'’ʼ]{{2,}})[0-9]|[0-9]['’ʼ][0-9]+\s[0-9]|[0-9]\s[0-9]+['’ʼ][0-9]"
    rf"|[-+](?>[^0-9]*?{_BREAK})[^0-9]*[0-9]|[0-9](?>[^0-9]*?{_BREAK})[^0-9]*[-+]"
).search
_MINUS = str.maketrans("−–—‐‑", "-----")
_SHAPE = bytes.maketrans(b"012345678", b"999999999")
_LEADING_ZERO = re.compile(r"(?<![0-9.,])0(?=[.,])")
_UNCLEAR = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch
_NOT_WITH = {
    ".": coded("wrong_decimal_mark", "is not a number with a decimal point"),
    ",": coded("wrong_decimal_mark", "is not a number with a decimal comma"),
}


def _figure(mark: str, grouping: str) -> Callable[[str], re.Match[str] | None]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:(?: [0-9]{{3}})+|(?:\{grouping}[0-9]{{3}})+)"
    return re.compile(rf"({whole})(?:\{mark}([0-9]+))?").fullmatch


_FIGURES = {".": _figure(".", ","), ",": _figure(",", ".")}


def read_figure(text: str) -> str:
    """One that a program wrote, whose last mark is its decimal one: a bank's file has no survey."""
    number, _, scale = read_sum(text, "," if text.rfind(",") > text.rfind(".") else ".")
    return scaled(number, scale or 0)


def scaled(number: str, scale: int) -> str:
    """Times ten to that power."""
    return plain(Decimal(number).scaleb(scale, EXACT)) if scale else number


def is_a_figure(text: str) -> bool:
    """With either decimal mark, and with nothing by it but a sign or a unit."""
    parts = _parts(text)
    if not parts or parts["digits"] == "000" or not any(figure(parts["digits"]) for figure in _FIGURES.values()):
        return False
    unit = re.sub(r"[-+()%]", "", f"{parts['before']} {parts['after']}").strip()
    return not unit or bool(_unit(unit))


def _unit(text: str) -> tuple[str | None, int | None] | None:
    """None for the likes of "в 1000 руб.", which names a unit and is no sum."""
    return None if text.lower().startswith(("в ", "in ")) else unit_by_a_figure(text)


def read_sum(text: str, mark: str) -> tuple[str, str | None, int | None]:
    """The number with a decimal point and no grouping, and the currency and the scale that are written by it."""
    parts = _parts(text)
    if not parts:
        raise not_a_number(mark)
    if _APART(text.translate(_MINUS)):
        cause = coded("two_figures", "may be two figures, parted by a line break or a gap")
        raise Misread(cause, phrase("write one figure on one line, with one space or none between its thousands"))
    figure = _FIGURES[mark](parts["digits"])
    if not figure:
        raise Misread(
            _NOT_WITH[mark], coded("mend_or_choose_decimal", "write it as 1500{mark}25, or pass --decimal", mark=mark)
        )
    number = figure[1].replace(" ", "").replace(",", "").replace(".", "") or "0"
    number += f".{figure[2]}" if figure[2] else ""
    if power := parts["power"]:
        if len(power) > 4:
            raise Misread(coded("out_of_range", "is far out of range"), phrase("check the figure"))
        if int(power[1:]) > len(figure[2] or ""):
            remedy = phrase("export it again from its source, with the column as numbers in full")
            raise Misread(coded("digits_lost", "is in a spreadsheet's short form, which drops digits"), remedy)
        number = format(Decimal(number + power), "f")
    sign, unit = _sign(parts["before"].strip(), parts["after"].strip())
    currency, scale = currency_of(unit) if unit else None, None
    if unit and not currency:
        currency, scale = _unit(unit) or (None, None)
    if unit and not currency and not scale:
        raise Misread(
            coded("not_a_number", "is not a number, for {unit} is no known currency", unit=excerpt(unit)),
            phrase("write the figure out in full, and any currency by its code"),
        )
    return sign + number, currency, scale


def not_a_number(mark: str) -> Misread:
    return Misread(coded("not_a_number", "is not a number"), phrase("write digits, such as 1500{mark}25", mark=mark))


def per_unit(rate: str, nominal: str) -> str:
    """The Bank of Russia quotes some currencies by the 10, 100 or more, and changes this over time."""
    units = Decimal(nominal)
    if units < 1 or units != units.to_integral_value() or units.adjusted() >= _LONGEST_NOMINAL:
        raise Misfit(
            "nominal", coded("bad_nominal", "is no count of units"), phrase("give a whole number, such as 1 or 100")
        )
    return plain(rounded(EXACT.divide(Decimal(rate), units), Decimal(f"1e-{DECIMAL_PLACES}")))


def _parts(text: str) -> re.Match[str] | None:
    parts = _PARTS(_SPACES.sub(" ", text.translate(_MINUS)).strip()) if len(text) <= _LONGEST else None
    # A letter is a scale only after its figure: "M2" is a code.
    return None if parts and parts["before"] and word(parts["before"]) in SCALE_LETTERS else parts


def _sign(before: str, after: str) -> tuple[str, str]:
    around = f"{before} {after}"
    signs = "".join(character for character in around if character in "+-()")
    if signs not in ("", "+", "-", "()") or (signs == "()" and not ("(" in before and ")" in after)):
        raise Misread(coded("not_a_number", "is not a number"), phrase("give it one sign at most"))
    return "-" if signs in ("-", "()") else "", re.sub(r"[-+()]", "", around).strip()


class NumberSurvey:
    """Sees every number of a file, and says which mark is its decimal one."""

    def __init__(self) -> None:
        #: For each mark, and under "" for neither, the first number that shows it.
        self._witnesses: dict[str, str] = {}
        self._shapes: set[bytes] = set()

    def see(self, texts: list[str]) -> None:
        # Numbers are many and their shapes few, so only the first of each shape is looked at.
        shapes = _shapes(texts)
        if len(shapes) != len(texts):  # A cell holds the character that parts them.
            self._look(texts)
        elif new := set(shapes) - self._shapes:
            self._look(texts[index] for index in sorted(map(shapes.index, new)))
            self._shapes = self._shapes | new if len(self._shapes) < 10_000 else new

    def _look(self, texts: Iterable[str]) -> None:
        for text in texts:
            if parts := _parts(text):
                fitting = [mark for mark, figure in _FIGURES.items() if figure(parts["digits"])]
                if len(fitting) == 1:
                    self._witnesses.setdefault(fitting[0], text)
                elif _UNCLEAR(parts["digits"]):
                    self._witnesses.setdefault("", text)

    def mark(self, usual: str | None = None) -> str:
        """Raises `Undecided`, unless the file has a `usual` mark to fall back on."""
        point, comma, unclear = map(self._witnesses.get, (".", ",", ""))
        if point and comma:
            other = excerpt(point.strip())
            cause = coded("mixed_decimal_marks", "has a decimal comma, but {other} has a decimal point", other=other)
            remedy = coded(
                "unify_numbers", "write all numbers one way; --decimal point or comma lists those that differ"
            )
            raise Undecided(comma, cause, remedy)
        if unclear and not (point or comma or usual):
            digits = re.sub(r"[^0-9]", "", unclear)
            whole, fraction = int(digits), plain(Decimal(f"{digits}e-3"))
            cause = coded(
                "ambiguous_number",
                "may be {whole} or {fraction}, and no other number tells which",
                whole=whole,
                fraction=fraction,
            )
            raise Undecided(unclear, cause, coded("choose_decimal", "pass --decimal point or --decimal comma"))
        return "." if point else "," if comma else usual or "."


def _shapes(texts: list[str]) -> list[bytes]:
    joined = "\0" + "\0".join(texts)
    if any(lead in joined for lead in ("\x000", "-0", " 0.", " 0,")):  # 0.500 is no thousand, whatever its shape.
        joined = _LEADING_ZERO.sub("o", joined).replace("\x000", "\0o")
    return joined.encode(errors="replace").translate(_SHAPE).split(b"\0")[1:]
