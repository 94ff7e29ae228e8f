"""What one column's title means. In a header of several rows it has a part from each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from feeledger.readers.renaming import LEFT_OUT, Renaming
from feeledger.readers.tables.captions import caption_of
from feeledger.readers.text.dates import MONTHS
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.units import UNKNOWN, units_in
from feeledger.readers.text.vocabulary import FEE_WORDS, NEWER_TITLES, TYPE_WORDS, word

FLOWS = ("inflow", "outflow")


@dataclass
class Title:
    #: What the column holds, or `LEFT_OUT`, or None.
    name: str | None = None
    #: The title's `currency` and `scale`, and whose sums they are: an `account`, a `date`, a `type`.
    says: dict[str, Any] = field(default_factory=dict)
    #: `--map` or `--ignore` names it.
    named: bool = False
    #: Older releases did not understand it.
    newer: bool = False


def title_of(parts: Sequence[str], renaming: Renaming, later: bool, year: str | None) -> Title:
    """`year` is that of a month which names none. `later` is as for `Renaming.of_column`."""
    whole = " ".join(parts)
    keys = [key for each in (whole, *reversed(parts)) if (key := word(each[:200]))]
    if other := next((renaming.retitled[key] for key in keys if key in renaming.retitled), None):
        return Title(None, _units(parts) | _whose([other], year), named=True)
    if name := next((renaming.fields[key] for key in keys if key in renaming.fields), None):
        currency = renaming.of_column(whole, later)[1]
        units = {"currency": currency} if currency else _units(parts) if name not in (LEFT_OUT, "rate") else {}
        return Title(name, units | (_whose(parts[:-1], year) if name in MONEY else {}), named=True)
    name, currency = renaming.of_column(whole, later)
    if name or not parts:
        return Title(name, {"currency": currency} if currency else {})
    units = _units(parts)
    # A percentage is no sum, and the sign stays in the word.
    bare = [(part, rest) for part in parts if (rest := units_in(part).rest)]
    if not bare:
        return Title(None, units, newer=True)
    for start in range(len(bare)):
        text = " ".join(rest for _, rest in bare[start:])
        name = renaming.of_column(text, later)[0] or NEWER_TITLES.get(text)
        if name and (name in MONEY or not units or name in ("date", "account")):
            above = _whose([part for part, _ in bare[:start]], year) if name in MONEY else {}
            return Title(name, units | above, newer=len(parts) == 1 or bool(units) or text in NEWER_TITLES)
    whose = _whose([part for part, _ in bare], year, every=True)
    return Title(None, units | whose if whose else {}, newer=True)


def _units(parts: Sequence[str]) -> dict[str, Any]:
    says: dict[str, Any] = {}
    for part in parts:
        for name, value in caption_of(0, [part]).says.items():
            if name in ("currency", "scale"):
                says[name] = value if says.get(name, value) == value else UNKNOWN
    return says


def _whose(parts: Sequence[str], year: str | None, every: bool = False) -> dict[str, Any]:
    """With `every`, nothing unless the last part is understood."""
    says: dict[str, Any] = {}
    for part in parts:
        rest = units_in(part).rest
        caption = caption_of(0, [f"{rest} {year}" if year and rest in MONTHS else part])
        own = {
            name: value for name, value in caption.says.items() if name in ("account", "date", "type") and caption.plain
        }
        own |= {"account": caption.says["code"]} if "code" in caption.says else {}
        if rest in FEE_WORDS and (
            len(parts) > 1 or rest.startswith("за ") or FEE_WORDS[rest] in ("management", "success")
        ):
            kind = says.get("type", TYPE_WORDS["fee"])
            own["type"] = kind | {"fee": FEE_WORDS[rest]}
        if every and not own and part is parts[-1]:
            return {}
        says |= own
    return says
