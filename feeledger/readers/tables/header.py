"""A table's header once it is understood, and how messages name its columns."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from feeledger.readers.cells import trimmed
from feeledger.readers.tables.captions import Caption, caption_of
from feeledger.readers.text.field_kinds import MONEY, NUMBERS
from feeledger.readers.text.units import UNKNOWN
from ledger.errors import Problem, printable
from ledger.phrases import Coded, Phrase, coded, phrase

UNITS = ("currency", "scale")


class Across(NamedTuple):
    """One of several columns of sums, each of which gives events of its own."""

    column: int
    name: str
    says: dict[str, Any]


@dataclass
class Header:
    #: 0 where the columns were named by `--columns`.
    row: int
    titles: list[str]
    #: A header may have several rows, and each title then has a part from each.
    last_row: int = 0
    parts: Sequence[Sequence[str]] = ()
    #: From a field to its column.
    columns: dict[str, int] = field(default_factory=dict)
    #: The currency and the scale that a column's title names, by field.
    units: dict[str, str] = field(default_factory=dict)
    scales: dict[str, int] = field(default_factory=dict)
    #: Older releases overlooked that currency.
    newer_units: bool = False
    across: list[Across] = field(default_factory=list)
    #: The column that adds up those across.
    total: int | None = None
    #: In one of `each_sum`: the fields that the column's title gives.
    fixed: dict[str, Any] = field(default_factory=dict)
    is_across: bool = False
    #: In a table of tariffs, from a term to its column.
    terms: dict[str, int] = field(default_factory=dict)
    left_out: list[int] = field(default_factory=list)
    #: From a column under a merged title to the one that has the title.
    spans: dict[int, int] = field(default_factory=dict)
    row_numbers: list[str] = field(default_factory=list)
    is_a_log: bool = False
    #: The column of a log that has each event's position.
    position: int | None = None
    #: The type of all the rows, where that decides what the titles mean.
    kind: str | None = None
    #: The fields whose columns only `--ignore '*'` leaves out.
    withheld: set[str] = field(default_factory=set)
    #: The fields that only describe a row, and are dropped where its type lacks them.
    optional: set[str] = field(default_factory=set)
    #: The captions above it, in groups of which each outranks those before. None for a header that is repeated.
    above: list[list[Caption]] | None = None
    #: The columns with no sums whose titles name a unit all the same, as a table's corner may.
    corners: list[int] = field(default_factory=list)
    #: The columns that are not understood, or are given twice. They are among those left out.
    problems: list[Problem] = field(default_factory=list)

    def title(self, name: str) -> str:
        """A field as the file calls it."""
        index = self.columns.get(name, self.terms.get(name))
        return name if index is None else shown(self.titles[index])

    def located(self, problem: Problem, cells: list[str]) -> Problem:
        """The problem under the file's own title for the column, with the cell as it is written."""
        name = (problem.field or "").removeprefix("terms." if self.terms else "")
        if (index := self.columns.get(name, self.terms.get(name))) is None:
            return problem
        return replace(problem, field=self.title(name), value=trimmed(cells[index])[:200] or None)

    def fields(self) -> set[str]:
        """Those that its columns hold, or that their titles give."""
        return {*self.columns, *(name for each in self.across for name in (each.name, *each.says))}

    def has_sums(self) -> bool:
        return bool(self.across or self.columns.keys() & MONEY)

    def is_like(self, other: "Header") -> bool:
        return self.columns.keys() == other.columns.keys() and bool(self.across) == bool(other.across)

    def each_sum(self) -> list["Header"]:
        """A table with sums across is as many plain tables, which share their other columns."""
        return [self._with(each) for each in self.across] or [self]

    def of_the_total(self) -> "Header":
        """The `total` column is in the unit of those that it adds up, unless it names its own."""
        own = caption_of(0, [self.titles[self.total or 0]]).says
        says = own if own.keys() & UNITS else self.across[0].says
        units = {unit: says[unit] for unit in UNITS if says.get(unit, UNKNOWN) != UNKNOWN}
        return self._with(Across(self.total or 0, "amount", units))

    def _with(self, each: Across) -> "Header":
        units, scales = ({each.name: each.says[unit]} if unit in each.says else {} for unit in UNITS)
        fixed = {name: value for name, value in each.says.items() if name not in UNITS}
        columns = self.columns | {each.name: each.column}
        return replace(
            self,
            columns=columns,
            units=self.units | units,
            scales=self.scales | scales,
            fixed=fixed,
            across=[],
            is_across=True,
        )

    def figures(self, kind: Container[str] = NUMBERS) -> list[int]:
        """The columns that hold numbers."""
        return [index for name, index in self.columns.items() if name in kind] + [each.column for each in self.across]


def shown(title: str) -> str:
    return printable(" ".join(title.split())[:60])


def quoted(text: str) -> str:
    """As a shell takes it, in full, and still the same `word`."""
    seen = "".join(character for character in " ".join(text[:200].split()) if character.isprintable())
    return "'" + seen.replace("'", "'\"'\"'") + "'"


def mapped(title: str, name: str) -> str:
    """The argument of `--map`."""
    return f"{quoted(title)[:-1]}={name}'"


def unclear(name: str) -> tuple[Coded, Phrase]:
    """The cause and the remedy where a caption leaves a field or the scale open."""
    if name == "scale":
        return (
            coded("unclear_scale", "leaves the scale of the sums unclear"),
            phrase("pass --scale 1 if they are written in full, or --scale 1000 if they are in thousands"),
        )
    return (
        coded("unclear_caption", "leaves the rows' `{field}` unclear", field=name),
        phrase(
            "give it a column or, if all rows share it, pass --set {field}={example}",
            field=name,
            example=EXAMPLES[name],
        ),
    )


EXAMPLES = {
    "date": "YYYY-MM-DD",
    "type": "TYPE",
    "currency": "CODE",
    "index": "NAME",
    "account": "CODE",
    "fee": "FEE",
}
