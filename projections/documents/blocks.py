"""What a statement is made of: finished text, which its HTML and its PDF only lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from projections.documents.charts import Chart


@dataclass(frozen=True)
class Text:
    """An `annex` is a heading that begins a page."""

    kind: ClassVar = "text"
    text: str
    style: Literal["firm", "title", "annex", "heading", "subheading", "plain", "small", "alert"] = "plain"


@dataclass(frozen=True)
class Facts:
    kind: ClassVar = "facts"
    pairs: Sequence[tuple[str, str]]
    small: bool = False


class Column(NamedTuple):
    """Only `words` wrap. A `figure` is set to the right."""

    title: str = ""
    holds: Literal["words", "date", "figure"] = "figure"


class Row(NamedTuple):
    """`note` runs under the cells, across the table."""

    cells: Sequence[str]
    note: str = ""
    style: Literal["", "band", "total"] = ""


@dataclass(frozen=True)
class Table:
    kind: ClassVar = "table"
    columns: Sequence[Column]
    rows: Sequence[Row]

    @property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)


@dataclass(frozen=True)
class Figure:
    kind: ClassVar = "figure"
    chart: Chart


@dataclass(frozen=True)
class Pair:
    """Two short runs of blocks, side by side."""

    kind: ClassVar = "pair"
    sides: tuple[Sequence["Block"], Sequence["Block"]]


Block = Text | Facts | Table | Figure | Pair


class Statement(NamedTuple):
    """`blocked` says which figures, other than fees, it could not give."""

    lang: str
    title: str
    blocks: Sequence[Block]
    blocked: tuple[str, ...]
