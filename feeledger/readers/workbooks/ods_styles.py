"""OpenDocument's styles: hidden sheets, raised texts, and each number format as Excel would write it."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from feeledger.readers.workbooks.workbook import Workbook

STYLE_TAGS = ("style", *(f"{kind}-style" for kind in ("number", "currency", "percentage", "date", "time", "text")))

_DEEPEST = 20
_TIMES = {"year": "yyyy", "month": "mm", "day": "dd", "hours": "hh", "minutes": "mm", "seconds": "ss"}
#: Those that the order of Excel's sections implies.
_BY_SIGN = re.compile(r"[<>]=?0").fullmatch


class _Format(NamedTuple):
    pattern: str
    #: Each condition, with the name of the format that a value which meets it has instead.
    others: list[tuple[str, str]]


class _CellStyle(NamedTuple):
    format: str | None
    parent: str


class Styles:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._formats: dict[str, _Format] = {}
        self._cells: dict[str, _CellStyle] = {}
        self.hidden: dict[str, bool] = {}
        self.raised: dict[str, bool] = {}

    def add(self, element: Element) -> None:
        name, keep = element.get("name", ""), self._book.keep_style
        if element.tag != "style":
            others = [(each.get("condition", ""), each.get("apply-style-name", "")) for each in element.findall("map")]
            keep(self._formats, name, _Format("".join(_part(part, element.tag) for part in element), others[:3]))
        elif element.get("family") == "table-cell":
            keep(self._cells, name, _CellStyle(element.get("data-style-name"), element.get("parent-style-name", "")))
        elif element.find("table-properties[@display='false']") is not None:
            keep(self.hidden, name, True)
        elif any(each.get("text-position", "0")[:1] != "0" for each in element.findall("text-properties")):
            keep(self.raised, name, True)

    def pattern(self, name: str) -> str:
        """The number format of a cell's style."""
        for _ in range(_DEEPEST):
            if (style := self._cells.get(name)) is None:
                break
            if own := self._formats.get(style.format or ""):
                return ";".join([*(self._section(*other) for other in own.others), own.pattern]) or "General"
            name = style.parent
        return "General"

    def _section(self, condition: str, name: str) -> str:
        condition = condition.replace("value()", "").replace(" ", "")
        pattern = self._formats[name].pattern if name in self._formats else "General"
        return pattern if _BY_SIGN(condition) else f"[{condition}]{pattern}"


def _part(part: Element, kind: str) -> str:
    text = (part.text or "").replace('"', "")
    match part.tag:
        case "number":
            return _digits(part)
        case "scientific-number":
            return "0.00E+00"
        case "fraction":
            return "# ?/?"
        case "currency-symbol":
            return f"[${text}]"
        case "text" if kind == "percentage-style" and "%" in text:
            return "%"
        case "text" if text.strip() in ("", "-", "(", ")", ".", "/", ":"):
            return text
        case "text":
            return f'"{text}"'
        case "text-content":
            return "@"
        case "month" if part.get("textual") == "true":
            return "mmmm"
        case "quarter":
            return "QQ"
    return _TIMES.get(part.tag, "")


def _digits(part: Element) -> str:
    places, whole = (min(int(part.get(each, 0)), 30) for each in ("decimal-places", "min-integer-digits"))
    # Each comma at the end shows the figure a thousand times smaller.
    scale = "," * (len(part.get("display-factor", "1").partition(".")[0][:30]) // 3)
    if "decimal-places" not in part.attrib and whole <= 1 and not scale:
        return "General"
    grouping = "#,##" if part.get("grouping") == "true" else ""
    inserted = "".join(f'"{each.text}"' for each in part.findall("embedded-text") if (each.text or "").strip())
    return f"{grouping}{'0' * whole or '#'}{'.' * bool(places)}{'0' * places}{scale}{inserted}"
