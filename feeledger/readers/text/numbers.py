"""Numbers as people write them, and the one decimal mark of a file."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

from feeledger.readers.text.currencies import currency_of
from feeledger.readers.text.misread import Misread, Undecided
from ledger.errors import excerpt

_LONGEST = 200
_SPACES = re.compile(r"[\s'’ʼ]+")
_PARTS = re.compile(
    r"(?P<before>[^0-9.,]*?\.??) ?(?P<digits>(?:(?<!\w)[.,])?[0-9](?:[0-9 .,]*[0-9])?)"
    r"(?P<power>[eE][+-]?[0-9]+)?(?P<after>[^0-9]*)"
).fullmatch
_MINUS = str.maketrans("−–—‐‑", "-----")
_SHAPE = bytes.maketrans(b"012345678", b"999999999")
_LEADING_ZERO = re.compile(r"(?<![0-9.,])0(?=[.,])")
_UNCLEAR = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}").fullmatch
_NAMES = {".": "point", ",": "comma"}


def _figure(mark: str, grouping: str) -> Callable[[str], re.Match[str] | None]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?:(?: [0-9]{{3}})+|(?:\{grouping}[0-9]{{3}})+)"
    return re.compile(rf"({whole})(?:\{mark}([0-9]+))?").fullmatch


_FIGURES = {".": _figure(".", ","), ",": _figure(",", ".")}


def read_figure(text: str, mark: str) -> tuple[str, str | None]:
    """The number with a decimal point and no grouping, and the currency that is written by it."""
    parts = _parts(text)
    if not parts:
        raise Misread("is not a number", f"write digits, such as 1500{mark}25")
    figure = _FIGURES[mark](parts["digits"])
    if not figure:
        raise Misread(f"is not a number with a decimal {_NAMES[mark]}", f"write it as 1500{mark}25, or pass --decimal")
    number = figure[1].replace(" ", "").replace(",", "").replace(".", "") or "0"
    number += f".{figure[2]}" if figure[2] else ""
    if power := parts["power"]:
        if len(power) > 4:
            raise Misread("is far out of range", "check the figure")
        if int(power[1:]) > len(figure[2] or ""):
            remedy = "export it again from its source, with the column as numbers in full"
            raise Misread("is in a spreadsheet's short form, which drops digits", remedy)
        number = format(Decimal(number + power), "f")
    sign, unit = _sign(parts["before"].strip(), parts["after"].strip())
    currency = currency_of(unit) if unit else None
    if unit and not currency:
        raise Misread(
            f"is not a number, for {excerpt(unit)} is no known currency",
            "write the figure out in full, and any currency by its code",
        )
    return sign + number, currency


def _parts(text: str) -> re.Match[str] | None:
    return _PARTS(_SPACES.sub(" ", text.translate(_MINUS)).strip()) if len(text) <= _LONGEST else None


def _sign(before: str, after: str) -> tuple[str, str]:
    around = f"{before} {after}"
    signs = "".join(character for character in around if character in "+-()")
    if signs not in ("", "+", "-", "()") or (signs == "()" and not ("(" in before and ")" in after)):
        raise Misread("is not a number", "give it one sign at most")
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
            cause = f"has a decimal comma, but {excerpt(point.strip())} has a decimal point"
            raise Undecided(comma, cause, "write all numbers one way; --decimal point or comma lists those that differ")
        if unclear and not (point or comma or usual):
            digits = re.sub(r"[^0-9]", "", unclear)
            cause = f"may be {int(digits)} or {Decimal(f'{digits}e-3').normalize():f}, and no other number tells which"
            raise Undecided(unclear, cause, "pass --decimal point or --decimal comma")
        return "." if point else "," if comma else usual or "."


def _shapes(texts: list[str]) -> list[bytes]:
    joined = "\0" + "\0".join(texts)
    if any(lead in joined for lead in ("\x000", "-0", " 0.", " 0,")):  # 0.500 is no thousand, whatever its shape.
        joined = _LEADING_ZERO.sub("o", joined).replace("\x000", "\0o")
    return joined.encode(errors="replace").translate(_SHAPE).split(b"\0")[1:]
