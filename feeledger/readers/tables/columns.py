"""Deciding which field each column of a header holds."""

import re
from collections.abc import Callable
from typing import Any

from feeledger.readers.options import ReadOptions
from feeledger.readers.renaming import LEFT_OUT, Renaming, given_kind, given_names
from feeledger.readers.tables import terms
from feeledger.readers.tables.header import UNITS, Across, Header, mapped, quoted, shown, unclear
from feeledger.readers.tables.log_titles import log_titles
from feeledger.readers.tables.titles import FLOWS, Title, title_of
from feeledger.readers.tables.totals import is_a_label
from feeledger.readers.text import limits
from feeledger.readers.text.currencies import check_not_shared
from feeledger.readers.text.field_kinds import MONEY, NUMBERS
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.units import UNKNOWN, units_in
from feeledger.readers.text.vocabulary import (
    FIELDS,
    FIELDS_OF,
    LATER_FIELDS,
    NEWER_TITLES,
    ROW_NUMBERS,
    TAKEOVER_DATES,
    TYPE_WORDS,
    word,
)
from ledger.errors import Problem, excerpt, refusal
from ledger.phrases import Phrase, coded, phrase
from ledger.spelling import closest, did_you_mean
from replay.questions.log import RECORDED


def understood(blank: Header, place: str, options: ReadOptions, books: str, year: str | None = None) -> Header:
    """Fill in a header that has only its titles. One with no column for the type may be given one, or show one."""
    if len(blank.titles) > limits.COLUMNS:
        raise refusal(
            place,
            coded("too_many_columns", "has more than {limit} columns", limit=limits.COLUMNS),
            phrase("check the file and its separator"),
        )

    def of_kind(kind: str | None) -> Header:
        header = Header(blank.row, blank.titles, blank.last_row, blank.parts, spans=blank.spans)
        return _Columns(header, place, options, Renaming(options, kind), books, year).assigned()

    plain = of_kind(None)
    if plain.columns.keys() & {"type", *FLOWS} or plain.across or plain.terms:
        return plain
    if kind := given_kind(options):
        return of_kind(kind)
    given = given_names(options)
    for kind, is_shown in () if options.signed else _SHOWN_BY.items():
        header = of_kind(kind)
        if is_shown(header, {*header.columns, *given}):
            return header
    return plain


def _holds_takeovers(header: Header, known: set[str | None]) -> bool:
    """A month's report may have a mark and a value too, and must not end the fees of its accounts."""
    only_figures = bool(known & {"hwm", "inv", "pnl"}) and "amount" not in known
    return only_figures or known >= {"opened", "date"} or word(header.title("date")) in TAKEOVER_DATES


_SHOWN_BY: dict[str, Callable[[Header, set[str | None]], bool]] = {
    "index_value": lambda _, known: "index" in known and not known & {"account", "rate"},
    "takeover": _holds_takeovers,
}


class _Columns:
    """Decides what each column holds, from its own title and from the others'."""

    def __init__(
        self, header: Header, place: str, options: ReadOptions, renaming: Renaming, books: str, year: str | None
    ) -> None:
        self._header, self._place, self._options, self._renaming, self._books = header, place, options, renaming, books
        self._given = given_names(options)
        self._kind = given_kind(options)
        header.kind, self._recorded = renaming.kind, log_titles(header.titles)
        header.is_a_log = {"position", "recorded_at"} <= set(self._recorded.values())
        header.position = next(
            (at for at, name in self._recorded.items() if name == "position" and header.is_a_log), None
        )
        later = header.is_a_log or not renaming.ignores_the_rest
        self._titles = [title_of(parts, renaming, later, year) for parts in header.parts]

    def assigned(self) -> Header:
        self._settle_namesakes()
        self._find_terms()
        self._settle_newer()
        self._find_sums_across()
        header = self._header
        placed = {*header.terms.values(), *(each.column for each in header.across), header.total}
        for index, (text, title) in enumerate(zip(header.titles, self._titles, strict=True)):
            if index in placed or (not title.name and not word(text) and (header.row or text != LEFT_OUT)):
                continue
            if title.name and title.name != LEFT_OUT and title.name not in header.columns:
                self._use(index, title.name, title)
            else:
                header.left_out.append(index)
        for index in header.left_out:
            self._explain(index, header.titles[index], self._titles[index])
        self._check_neighbours()
        return header

    def _names(self, newer: bool = True) -> set[str | None]:
        return {title.name for title in self._titles if newer or not title.newer}

    def _settle_namesakes(self) -> None:
        header, renaming = self._header, self._renaming
        names = [title.name for title in self._titles]
        named = {title.name for title in self._titles if title.named}
        for index, (text, title) in enumerate(zip(header.titles, self._titles, strict=True)):
            others = {*names[:index], *names[index + 1 :]}
            if title.named:
                continue
            if index in self._recorded and (header.is_a_log or text not in RECORDED):
                self._titles[index] = Title(LEFT_OUT if self._recorded[index] in RECORDED else self._recorded[index])
            elif text == "value" and (header.is_a_log or {"index", "amount"} <= others):
                title.name = "value"
            elif renaming.ignores_the_rest and title.name in named:
                title.name = None
            elif not title.name and (withheld := renaming.of_column(text, later=True)[0]):
                header.withheld.add(withheld)

    def _find_terms(self) -> None:
        known, header = self._names() | self._given, self._header
        if "tariff" in known and not known & {"account", "terms"} and self._kind in (None, "tariff_terms"):
            for index, (text, title) in enumerate(zip(header.titles, self._titles, strict=True)):
                other = self._renaming.retitled.get(word(text[:200]))
                if (other or not title.named) and (term := terms.term_of(other or text)) and term not in header.terms:
                    header.terms[term], title.name = index, None

    def _settle_newer(self) -> None:
        """A title that is understood only where the table needs it, or in a sense that the others decide."""
        older, options = self._names(newer=False) | self._given, self._options
        newer = [title for title in self._titles if title.newer and title.name]
        has_sums = self._kind is None or "amount" in FIELDS_OF[self._kind]
        needed = {"date", "account"} | (set() if older & set(FLOWS) or options.signed else {"type"})
        needed = (needed | ({"amount", *FLOWS} if has_sums and "amount" not in older else set())) - older
        needed -= {"amount"} if older & set(FLOWS) else set()
        undated = "date" not in self._names() | self._given
        for title in newer:
            if undated and (title.name == "period_end" or (title.name == "opened" and not self._names() & set(MONEY))):
                title.says["instead_of"], title.name, undated = title.name, "date", False
        wanted = options.section or options.skip or any(title.name in needed for title in newer)
        taken = self._names(newer=False) | (self._given & {"type"})
        for title in newer:
            if title.name == "type" and "type" in taken:
                title.name = "note"
            if self._renaming.ignores_the_rest:
                # A unit is never left out unasked.
                of_a_unit = title.name == "currency" and "currency" not in older
                spare = (
                    "amount" in older if title.name in FLOWS else title.name in ("note", "client") and "type" in older
                )
                if title.name in taken or spare or not (wanted or of_a_unit or self._header.is_a_log):
                    title.name = None
            if title.name == "opened" and not self._renaming.kind:
                title.name = LEFT_OUT
            if title.name in ("client", "period_end") or (title.name in MONEY and self._renaming.ignores_the_rest):
                self._header.optional.add(title.name)
            if title.name not in MONEY:
                taken.add(title.name)

    def _find_sums_across(self) -> None:
        header, names = self._header, self._names()
        if header.terms or header.is_a_log or (self._kind and "amount" not in FIELDS_OF[self._kind]):
            return
        older = self._names(newer=False)
        typed = "type" in older and older | self._given >= {"account", "date"}
        whole = self._renaming.ignores_the_rest and (typed or older & {"amount", *FLOWS})
        sums: list[Across] = []
        for index, title in enumerate(self._titles):
            says = self._own(title.says, names)
            telling = says.keys() - set(UNITS) or ("currency" in says and says == title.says)
            if title.name in ("amount", *FLOWS):
                sums.append(Across(index, title.name, says))
            elif not title.name and telling and (title.named or not whole):
                sums.append(Across(index, "amount", says))
        whose = [each for each in sums if each.says.keys() - set(UNITS)]
        by_currency = len({each.says.get("currency") for each in sums} - {None}) > 1 and "currency" not in names
        plain = [each for each in sums if each.name == "amount" and each not in whose]
        if (whose and not plain) or (by_currency and all("currency" in each.says for each in sums)):
            header.across = [each for at, each in enumerate(sums) if each[1:] not in (one[1:] for one in sums[:at])]
            labels = (
                index for index, text in enumerate(header.titles) if is_a_label(text) and not self._titles[index].named
            )
            header.total = next(labels, None)
            for each in header.across:
                self._check_units(each.column, each.says)
            for each in (each for each in sums if each not in header.across):
                first = next(one for one in sums if one[1:] == each[1:])
                self._titles[each.column].name = LEFT_OUT
                self._repeated(header.titles[each.column], each.name, header.titles[first.column])
            corner = header.titles[0] == "" and "account" not in names | self._given
            if corner and len(whose) > 1 and all("date" in each.says for each in whose) and whose[0].column == 1:
                self._titles[0].name = "account"

    def _own(self, says: dict[str, Any], names: set[str | None]) -> dict[str, Any]:
        """What a title says that no column or option says already."""
        own = dict(says)
        if "account" in names | self._given:
            own.pop("account", None)
        if "date" in own and "date" in names | self._given:
            day = own.pop("date")
            if "period_end" not in names and (self._kind or "fee_charge").startswith("fee_"):
                own["period_end"] = day
        if "type" in own and self._kind not in (None, own["type"]["type"]):
            if "fee" in own["type"] and "fee" in FIELDS_OF[self._kind or ""]:
                own["type"] = own["type"] | {"type": self._kind}
            else:
                del own["type"]
        return own

    def _use(self, index: int, name: str, title: Title) -> None:
        header = self._header
        header.columns[name] = index
        if title.says.get("instead_of") == "period_end":
            header.columns["period_end"] = index
            header.optional.add("period_end")
        elif title.says.get("instead_of") and not self._names() & {"type"} and not self._kind:
            header.kind = "account_opening"
        if name in (*MONEY, "rate"):
            self._check_units(index, title.says)
            header.newer_units |= "currency" in title.says and (title.named or title.newer)
            header.units |= {name: title.says["currency"]} if "currency" in title.says else {}
            header.scales |= {name: title.says["scale"]} if "scale" in title.says else {}
        elif title.says.keys() & UNITS and name not in ("currency", *NUMBERS):
            header.corners.append(index)

    def _check_units(self, index: int, says: dict[str, Any]) -> None:
        """Drops a unit that cannot be told: an option settles it, or the table is refused."""
        text = self._header.titles[index].strip()
        try:
            check_not_shared(text, says.get("currency"), self._books)
        except Misread as error:
            self._header.problems.append(Problem(self._place, error.cause, error.remedy, None, text))
        for name, settled in (("currency", "currency" in self._given), ("scale", self._options.scale)):
            if says.get(name) == UNKNOWN and says.pop(name) and not settled:
                self._header.problems.append(Problem(self._place, *unclear(name), None, text))
        if UNKNOWN in (says.get("date"), says.get("period_end"), says.get("account")):
            cause = coded("unclear_caption", "may be read in more ways than one")
            self._header.problems.append(
                Problem(self._place, cause, phrase("write it as 2024-12-31 or 31.12.2024"), None, text)
            )

    def _check_neighbours(self) -> None:
        """A unit in one column's title may or may not be meant for the sums beside it."""
        header = self._header
        sums = {index: self._titles[index].says for name, index in header.columns.items() if name in MONEY}
        sums |= {each.column: each.says for each in header.across}
        foreign = any(header.units.get(name, self._books) != self._books for name in FLOWS)
        for name in FLOWS if foreign and "currency" not in {*header.columns, *self._given} else ():
            if name in header.columns and name not in header.units:
                header.problems.append(Problem(self._place, *unclear("currency"), None, header.title(name)))
        if not self._options.scale and any("scale" in says for says in sums.values()):
            for index in (index for index, says in sums.items() if not says.keys() & UNITS):
                cause = coded("unclear_scale", "names no scale, though another column of sums does")
                remedy = phrase("give it a unit too or, if all sums have one scale, pass it: --scale 1000")
                header.problems.append(Problem(self._place, cause, remedy, None, header.titles[index].strip()))

    def _repeated(self, text: str, name: str, other: str) -> None:
        cause = coded("repeated_column", "holds `{field}`, as {other} does", field=name, other=excerpt(shown(other)))
        remedy = phrase(
            "if they say the same, leave one out with --ignore; if not, --map one, or give it rows of its own"
        )
        self._header.problems.append(Problem(self._place, cause, remedy, None, text.strip()))

    def _explain(self, index: int, text: str, title: Title) -> None:
        """Of a column that is left out."""
        header = self._header
        if title.name in header.columns:
            self._repeated(text, title.name or "", header.titles[header.columns[title.name or ""]])
        elif not title.name and title.says.get("scale") and not units_in(text).rest:
            header.corners.append(index)
        elif title.name or text == LEFT_OUT or self._renaming.ignores_the_rest:
            return
        elif word(text) in ROW_NUMBERS:
            header.row_numbers.append(shown(text))
        else:
            cause = coded("unknown_column", "is a column that is not understood")
            header.problems.append(Problem(self._place, cause, _remedy(text, header), None, text.strip()))


def guess_of(title: str, header: Header) -> tuple[str, str] | None:
    """The known title that is nearest to one which is not understood, and its field, which no column has yet."""
    summed = header.across or header.columns.keys() & {"amount"}
    free = {
        text: name
        for text, name in (NEWER_TITLES | FIELDS).items()
        if name not in header.columns and name != "opened" and not (summed and name in ("amount", *FLOWS))
    }
    plain = units_in(title).rest
    if plain in TYPE_WORDS:
        return None
    begun = (text for text in sorted(free, key=len, reverse=True) if re.match(rf"{re.escape(text)}\b", plain))
    close = closest(plain, free, 0.85) or next((text for text in begun if free[text] not in LATER_FIELDS), None)
    return (close, free[close]) if close else None


def _remedy(title: str, header: Header) -> Phrase:
    ignore = coded(
        "ignore_column",
        "if no figure depends on it, leave it out with --ignore {quoted}",
        quoted=quoted(title),
        title=shown(title),
    )
    close, name = guess_of(title, header) or ("", "FIELD")
    pair = mapped(title, name)
    remedy = coded("map_column", "say what it holds with --map {pair}; {otherwise}", pair=pair, otherwise=ignore)
    plain = units_in(title).rest
    if close and closest(plain, [close], 1):
        return phrase("{remedy}, or {otherwise}", remedy=did_you_mean(plain, close), otherwise=remedy)
    return remedy
