"""A statement laid out on A4 pages, with its font inside."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, partial
from importlib.resources import files
from io import BytesIO
from threading import Lock
from typing import Any, NamedTuple
from unicodedata import normalize
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus.flowables import CallerMacro

from ledger.phrases import Coded, coded
from projections.documents.blocks import Block, Facts, Figure, Pair, Statement, Table, Text
from projections.documents.charts import Chart

_REGULAR, _BOLD = "PT_Sans-Web-Regular", "PT_Sans-Web-Bold"
#: Signs that the font has under another number.
_STAND_INS = str.maketrans({"Σ": "∑", "′": "’", "\N{NARROW NO-BREAK SPACE}": "\N{NO-BREAK SPACE}", "\t": " ", "\r": ""})
_LACKING_NAMED = 10
_INK, _GREY, _NAVY, _RULE = map(HexColor, ("#1d2433", "#475063", "#17365d", "#e3e7ee"))
_MARKERS = {"in": (HexColor("#1a7f4b"), 1), "out": (HexColor("#b42318"), -1)}
_LINE = HexColor("#1f5aa6")
_MARGIN, _GUTTER, _PADDING = 15 * mm, 6 * mm, 3
_WIDTH = A4[0] - 2 * _MARGIN
#: A statement that runs just over so many pages is set a little smaller.
_PAGES, _SQUEEZE = 3, 0.92
_SIZE, _SMALL = 8.5, 7.8
_LEAST_FOR_WORDS = 30 * mm
#: What a heading needs of its page, so that it is not the last thing there.
_ROOM = {"heading": 26 * mm, "subheading": 16 * mm}

# The library's fonts are global, and one is read through a shared cursor while it is embedded.
_ONE_AT_A_TIME = Lock()


def _style(size: float = _SIZE, font: str = _REGULAR, color: Any = _INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=size * 1.16, textColor=color, **more)


_STYLES = {
    "firm": _style(12, _BOLD, _NAVY),
    "title": _style(16, _BOLD, _NAVY, spaceBefore=6, spaceAfter=2),
    "annex": _style(13, _BOLD, _NAVY, spaceAfter=3),
    "heading": _style(10.5, _BOLD, _NAVY, spaceBefore=8, spaceAfter=2),
    "subheading": _style(font=_BOLD, spaceBefore=4),
    "plain": _style(spaceBefore=2),
    "small": _style(_SMALL, color=_GREY, spaceBefore=2),
    "alert": _style(font=_BOLD, color=HexColor("#b42318"), spaceBefore=4),
}


@cache
def _characters() -> frozenset[str]:
    """Registers the font, and gives what both of its weights can print."""
    folder = files("fontpkg_pt_sans") / "files"
    fonts = [TTFont(name, BytesIO((folder / f"{name}.ttf").read_bytes())) for name in (_REGULAR, _BOLD)]
    for font in fonts:
        registerFont(font)
    known = set(fonts[0].face.charToGlyph) & set(fonts[1].face.charToGlyph)
    return frozenset(chr(number) for number in known if number >= ord(" ")) | {"\n"}


def as_pdf(statement: Statement) -> tuple[bytes, tuple[Coded, ...]]:
    """The file, and a warning if the font lacks any of its characters."""
    with _ONE_AT_A_TIME:
        made = _printed(statement, 1)
        if made.pages == _PAGES + 1 and (smaller := _printed(statement, _SQUEEZE)).pages == _PAGES:
            made = smaller
    if not made.lacking:
        return made.content, ()
    warning = coded(
        "characters_lacking",
        "the PDF's font lacks some characters, so their numbers are printed in their place ({some}); HTML has them all",
        some=", ".join(map(_number_of, sorted(made.lacking)[:_LACKING_NAMED])),
    )
    return made.content, (warning,)


class _Printed(NamedTuple):
    """`pages` leaves out the annex."""

    content: bytes
    pages: int
    lacking: set[str]


def _printed(statement: Statement, scale: float) -> _Printed:
    box = _MARGIN / scale, _MARGIN / scale, _WIDTH / scale, (A4[1] - _MARGIN - 12 * mm) / scale
    layout, stream = _Layout(box[2]), BytesIO()
    begin = partial(_begin_page, layout.printable(statement.title), scale)
    page = platypus.PageTemplate(frames=[platypus.Frame(*box, 0, 0, 0, 0)], onPage=begin)
    # `invariant` keeps the clock out of the file, so that one position gives one file.
    about: dict[str, Any] = {"title": statement.title, "lang": statement.lang, "author": "", "subject": ""}
    document = platypus.BaseDocTemplate(
        stream, pagesize=A4, pageTemplates=[page], invariant=1, initialFontName=_REGULAR, creator="", **about
    )
    flowables, ends = layout.flowables(statement.blocks, box[2]), list[int]()
    annex = next((n for n, each in enumerate(flowables) if type(each) is platypus.PageBreak), len(flowables))
    flowables.insert(annex, CallerMacro(lambda *_: ends.append(document.page)))
    document.build(flowables, canvasmaker=_Pages)
    return _Printed(stream.getvalue(), ends[0], layout.lacking)


def _number_of(character: str) -> str:
    return f"U+{ord(character):04X}"


class _Pages(Canvas):
    """Each footer shows the form `count`, which is drawn once the last page is known."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        self.beginForm("count")
        self.setFont(_REGULAR, _SMALL)
        self.drawString(_MARGIN + _WIDTH - 5 * mm, 9 * mm, str(count))
        self.endForm()
        super().save()


def _begin_page(title: str, scale: float, canvas: Canvas, _: object) -> None:
    canvas.saveState()
    canvas.setFillColor(_GREY)
    canvas.setFont(_REGULAR, _SMALL)
    canvas.drawString(_MARGIN, 9 * mm, title if len(title) < 70 else title[:70] + "…")
    canvas.drawRightString(_MARGIN + _WIDTH - 5 * mm, 9 * mm, f"{canvas.getPageNumber()} / ")
    canvas.doForm("count")
    canvas.restoreState()
    canvas.scale(scale, scale)


class _Layout:
    def __init__(self, width: float) -> None:
        self._width, self._known = width, _characters()
        self.lacking: set[str] = set()

    def printable(self, text: str) -> str:
        """A character that the font lacks becomes its number, since a blank could make two names alike."""
        text = normalize("NFC", text).translate(_STAND_INS)
        if lacking := set(text) - self._known:
            self.lacking |= lacking
            return "".join(f"[{_number_of(each)}]" if each in lacking else each for each in text)
        return text

    def _markup(self, text: str) -> str:
        return escape(self.printable(text)).replace("\n", "<br/>")

    def _paragraph(self, text: str, style: ParagraphStyle) -> platypus.Paragraph:
        return platypus.Paragraph(self._markup(text), style)

    def flowables(self, blocks: Sequence[Block], width: float) -> list[platypus.Flowable]:
        return [flowable for block in blocks for flowable in self._laid_out(block, width)]

    def _laid_out(self, block: Block, width: float) -> Iterator[platypus.Flowable]:
        match block:
            case Text(text, style):
                if style == "annex":
                    yield platypus.PageBreak()
                elif style in _ROOM and width == self._width:
                    yield platypus.CondPageBreak(_ROOM[style])
                yield self._paragraph(text, _STYLES[style])
                if style == "title":
                    yield platypus.HRFlowable(width="100%", thickness=1.2, color=_NAVY, spaceAfter=2)
            case Facts(pairs, small):
                font = _REGULAR if small else _BOLD
                told = (
                    f'{self._markup(name)}: <font name="{font}">{self._markup(said)}</font>' for name, said in pairs
                )
                yield platypus.Paragraph(" &nbsp;·&nbsp; ".join(told), _STYLES["small" if small else "plain"])
            case Figure(chart):
                yield _Drawing(chart, width)
            case Pair(sides):
                half = (width - _GUTTER) / 2
                left, right = (self.flowables(side, half) for side in sides)
                flush = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
                look: list[Any] = [*flush, ("VALIGN", (0, 0), (-1, -1), "TOP"), ("FONT", (0, 0), (-1, -1), _REGULAR)]
                yield platypus.Table([[left, "", right]], [half, _GUTTER, half], style=look, spaceBefore=3)
            case Table():
                yield self._table(block, width)

    def _table(self, table: Table, width: float) -> platypus.Table:
        widths, scale = _widths(table, width)
        size, blank = _SIZE * scale, [""] * (len(widths) - 1)
        plain, bold, note = _style(size), _style(size, _BOLD), _style(_SMALL, color=_GREY)
        cells: list[list[Any]] = []
        look: list[Any] = [("FONT", (0, 0), (-1, -1), _REGULAR, size, plain.leading)]
        look += [("VALIGN", (0, 0), (-1, -1), "TOP"), ("TEXTCOLOR", (0, 0), (-1, -1), _INK)]
        paddings = {"LEFT": _PADDING * scale, "RIGHT": _PADDING * scale, "TOP": 0.6, "BOTTOM": 1.6}
        look += [(f"{side}PADDING", (0, 0), (-1, -1), padding) for side, padding in paddings.items()]
        look += [("ALIGN", (n, 0), (n, -1), "RIGHT") for n, each in enumerate(table.columns) if each.holds == "figure"]
        if table.has_header:
            left, right = (_style(_SMALL * scale, _BOLD, _GREY, alignment=side) for side in (0, TA_RIGHT))
            cells.append(
                [self._paragraph(title, right if holds == "figure" else left) for title, holds in table.columns]
            )
            look += [("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("LINEBELOW", (0, 0), (-1, 0), 0.6, _NAVY)]
        for row in table.rows:
            first, style = len(cells), bold if row.style else plain
            wraps = (column.holds == "words" for column in table.columns)
            texts = zip(row.cells, wraps, strict=True)
            cells.append([self._paragraph(text, style) if wrap else self.printable(text) for text, wrap in texts])
            if row.note:
                cells.append([self._paragraph(row.note, note), *blank])
                look += [("SPAN", (0, first + 1), (-1, first + 1)), ("TOPPADDING", (0, first + 1), (-1, first + 1), 0)]
            last = len(cells) - 1
            if row.style:
                look.append(("FONTNAME", (0, first), (-1, first), _BOLD))
            if row.style == "total":
                look.append(("LINEABOVE", (0, first), (-1, first), 0.6, _NAVY))
            else:
                look.append(("LINEBELOW", (0, last), (-1, last), 0.4, _RULE))
            if row.style == "band":
                look.append(("BACKGROUND", (0, first), (-1, last), HexColor("#eaf0f8")))
            if (kept := last + (row.style == "band")) > first:
                look.append(("NOSPLIT", (0, first), (-1, kept)))
        return platypus.Table(cells, widths, style=look, repeatRows=int(table.has_header), spaceBefore=1)


def _widths(table: Table, width: float) -> tuple[list[float], float]:
    """Each column's, and the scale of type at which no figure is cut. Words share what the others leave."""
    needs, weights = [], []
    for number, (title, holds) in enumerate(table.columns):
        widest = max(stringWidth(row.cells[number], _BOLD, _SIZE) for row in table.rows)
        header = max((stringWidth(word, _BOLD, _SMALL) for word in title.split(" ")), default=0)
        needs.append(max(_LEAST_FOR_WORDS if holds == "words" else widest, header) + 2 * _PADDING + 1)
        weights.append(min(widest, width) + 1 if holds == "words" else 0)
    if (spare := width - sum(needs)) < 0:
        return [need * width / sum(needs) for need in needs], width / sum(needs)
    # Some air goes to every column, and all of it where none has words.
    air = min(spare / len(needs), 4 * mm if width >= _WIDTH else 0) if any(weights) else spare / len(needs)
    spare -= air * len(needs)
    return [need + air + spare * weight / (sum(weights) or 1) for need, weight in zip(needs, weights, strict=True)], 1


class _Drawing(platypus.Flowable):
    """A chart's geometry is in percent of its plot, from the top left."""

    _TOP, _FOOT, _PLOT = 24, 12, 28 * mm

    def __init__(self, chart: Chart, width: float) -> None:
        super().__init__()
        self._chart, self.width, self.height = chart, width, self._TOP + self._PLOT + self._FOOT
        self._left = max(stringWidth(tick.label, _REGULAR, _SMALL) for tick in chart.levels) + 8

    def _at(self, x: float, y: float) -> tuple[float, float]:
        return self._left + (self.width - self._left - 4) * x / 100, self._FOOT + self._PLOT * (1 - y / 100)

    def draw(self) -> None:
        canvas, chart, top = self.canv, self._chart, self.height - 15
        canvas.setFillColor(_INK)
        canvas.setFont(_BOLD, _SIZE)
        canvas.drawString(0, top, chart.title)
        canvas.setFont(_REGULAR, _SMALL)
        canvas.setFillColor(_GREY)
        canvas.setStrokeColor(_RULE)
        canvas.setLineWidth(0.5)
        for at, label in chart.levels:
            canvas.line(*self._at(0, at), *self._at(100, at))
            canvas.drawRightString(self._left - 5, self._at(0, at)[1] - 2.5, label.translate(_STAND_INS))
        for at, label in chart.dates:
            canvas.line(*self._at(at, 0), *self._at(at, 100))
            canvas.drawCentredString(self._at(at, 0)[0], 1, label.translate(_STAND_INS))
        right = self.width
        for style, name in reversed(chart.legend.items()):
            if style in _MARKERS:
                canvas.setFillColor(_GREY)
                canvas.drawRightString(right, top, name)
                right -= stringWidth(name, _REGULAR, _SMALL) + 20
                self._marker(style, right + 13, top + 2.5)
        canvas.setStrokeColor(_LINE)
        canvas.setLineWidth(1.1)
        canvas.setLineJoin(1)
        path = canvas.beginPath()
        for move, x, y in (step for line in chart.lines for step in re.findall(r"([ML])(\S+) ([^MLh]+)", line.path)):
            (path.moveTo if move == "M" else path.lineTo)(*self._at(float(x), float(y)))
        canvas.drawPath(path)
        for marker in chart.markers:
            self._marker(marker.style, *self._at(marker.x, marker.y))

    def _marker(self, style: str, x: float, y: float) -> None:
        color, up = _MARKERS[style]
        path = self.canv.beginPath()
        path.moveTo(x, y + 3.2 * up)
        path.lineTo(x + 2.8, y - 1.8 * up)
        path.lineTo(x - 2.8, y - 1.8 * up)
        self.canv.setFillColor(color)
        self.canv.drawPath(path, stroke=0, fill=1)
