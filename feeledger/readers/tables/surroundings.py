"""What holds for a record because of where it stands: under a title or a heading, on a sheet, above a footnote."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from feeledger.readers.context import ReadContext
from feeledger.readers.tables.captions import OF_A_TYPE, Caption, caption_of, is_unnamed
from feeledger.readers.tables.header import Header, quoted, unclear
from feeledger.readers.tables.titles import FLOWS
from feeledger.readers.text.currencies import check_not_shared
from feeledger.readers.text.field_kinds import MONEY
from feeledger.readers.text.misread import Misread
from feeledger.readers.text.numbers import scaled
from feeledger.readers.text.units import UNKNOWN, units_in
from feeledger.readers.text.vocabulary import INFLOWS, OUTFLOWS, TYPE_WORDS, word
from ledger.errors import PROBLEMS_SHOWN, Problem, excerpt
from ledger.phrases import Coded, Phrase, coded, phrase
from ledger.places import part_of, place_in_words


class Refused(Exception):
    """A record's surroundings are at fault, and that has been told."""


class Said(NamedTuple):
    value: Any
    by: Caption
    #: It stands between the rows, and not above the header.
    headed: bool = False


class Surroundings:
    """Tell it of each header and heading in turn. `said` then has what they give the records below."""

    def __init__(self, name: str, tab: str, lone: bool, context: ReadContext) -> None:
        """`tab` is the sheet's name, and `lone` whether it is its workbook's only one."""
        self._name, self._tab, self._lone, self._context = name, tab, lone, context
        self.said: dict[str, Said] = {}
        #: What refuses the next record, and what only casts doubt on it.
        self._objection: Problem | None = None
        self._doubt: Problem | None = None
        self._header = Header(0, [])
        #: How many records there were at the last heading, and the headings since the last record.
        self._records = 0
        self._trailing: list[Caption] = []
        #: How many there were at the last totals row.
        self.totalled: int | None = None
        #: What held for the last record.
        self._held: dict[str, Said] = {}
        #: Headings that are not understood stand below those that are, and so do not end them.
        self._nested = False
        #: By field, the first value that the file gives where `--set` gives one too.
        self._first: dict[str, Any] = {}
        self._told: set[tuple[str, int]] = set()

    def begin(self, header: Header, records: int) -> None:
        self._header = header
        corners = [caption_of(header.row, [header.titles[index]]) for index in header.corners]
        if header.above is None:
            for corner in corners:
                self.take(corner, records)
            other = next((each for each in self._trailing if not each.plain and not each.says), None)
            if other and not self._nested:
                self._unsettle(other, [name for name in self.said if name == "account"])
            self._trailing = [each for each in self._trailing if each.is_a_footnote()]
            return
        self.finish(records)
        self.said, self._nested, self._trailing = {}, False, []
        tab = [] if is_unnamed(self._tab) else [caption_of(0, [self._tab])]
        first, *later = header.above or [[]]
        found: dict[str, Said] = {}
        for group in ([*tab, *first], *later, corners):
            own = self._of_a_group(group)
            if "currency" in own and "scale" not in own and "scale" in found and "currency" in found["scale"].by.says:
                found["scale"] = Said(UNKNOWN, own["currency"].by)
            found |= own
        if code := found.pop("code", None):
            if "account" not in self._context.given or code.by.plain:
                found.setdefault("account", code)
        elif tab and not self._lone and not tab[0].says and "account" not in self._context.given:
            found.setdefault("account", Said(self._tab.strip(), tab[0]))
        captions = [each for group in (tab, *header.above) for each in group]
        if "currency" in found and self._is_idle(found["currency"].value, [*captions, *corners]):
            del found["currency"]
        for name, said in self._for_the_table(found, captions).items():
            self._set(name, said, records)
        self._warn_of_asides(captions)
        for each in header.above[-1][1:] if self._context.options.section and header.above else ():
            if not each.plain:
                self._left_out(each)

    def _is_idle(self, currency: object, captions: Sequence[Caption]) -> bool:
        """Whether a doubt is about nothing: the sums would be in the book's currency either way."""
        if currency != UNKNOWN:
            return False
        held = [self.said["currency"].value] if "currency" in self.said else []
        named = {unit for each in captions for unit in units_in(each.text).currencies()}
        return {*named, *held} == {self._context.currency}

    def _of_a_group(self, captions: Sequence[Caption]) -> dict[str, Said]:
        found: dict[str, Said] = {}
        for caption in captions:
            says = dict(caption.says)
            if "code" in says and caption.plain:
                says["account"] = says.pop("code")
            for name, value in says.items():
                earlier = found.get(name)
                # A bare heading right above the header is the first of those that part the rows.
                heads = caption is captions[-1] and caption.plain and earlier and earlier.by.row
                agreed = not earlier or earlier.value == value or heads
                found[name] = Said(value if agreed else UNKNOWN, caption)
        return found

    def _for_the_table(self, found: dict[str, Said], captions: Sequence[Caption]) -> dict[str, Said]:
        """A title speaks only for what has no column. A unit is for whatever sum names none."""
        header, context = self._header, self._context
        columns = header.fields()
        if columns & set(FLOWS) or self._is_directed() or header.kind or header.terms:
            columns.add("type")
        if "rate" in columns and not columns & {"currency", *MONEY}:
            named = {
                (unit, at) for at, each in enumerate(captions) for unit in (*each.aside, each.says.get("currency"))
            }
            foreign = {unit: captions[at] for unit, at in named if isinstance(unit, str) and unit != context.currency}
            found.pop("currency", None)
            if len(foreign) == 1:
                found["currency"] = Said(*foreign.popitem())
        if header.is_a_log:
            return {}
        return {name: said for name, said in found.items() if name in ("currency", "scale") or name not in columns}

    def _set(self, name: str, said: Said, records: int) -> None:
        """`--set` outranks what the file says at its top, but cannot stand for two values."""
        context = self._context
        if name == "scale" and context.options.scale:
            return
        if name == "currency":
            try:
                check_not_shared(said.by.text, said.value, context.currency)
            except Misread:
                said = said._replace(value=UNKNOWN)
        given, value = context.given.get(name), said.value["type"] if type(said.value) is dict else said.value
        if given is None:
            self.said[name] = said
        elif value == UNKNOWN:
            if said.headed and name in self.said:
                del self.said[name]
                self._objection = self._problem(said.by, *unclear(name))
        elif self._first.setdefault(name, given if records else value) == given:
            self.said[name] = said
        elif self._first[name] != value:
            cause = coded(
                "set_contradicted", "gives a second `{field}`, so one --set cannot stand for both", field=name
            )
            self._objection = self._problem(
                said.by, cause, phrase("leave that --set out, or read one part with --section")
            )
        elif name not in context.contradicted:
            context.contradicted.add(name)
            line = coded(
                "set_outranks_file",
                "{place}: {text} gives `{field}` as {value}, but --set outranks it",
                place=place_in_words(self._place(said.by)),
                text=excerpt(said.by.text),
                field=name,
                value=excerpt(value),
            )
            context.notices.add(line)

    def take(self, caption: Caption, records: int) -> None:
        """A heading, after so many records."""
        if records > self._records:
            self._records, self._trailing, self._held = records, [], dict(self.said)
        if self._is_idle(caption.says.get("currency"), [caption]):
            caption = caption._replace(says={name: each for name, each in caption.says.items() if name != "currency"})
        first = not self._trailing
        self._trailing = [*self._trailing[-PROBLEMS_SHOWN:], caption]
        if caption.is_a_footnote() and records and caption.says.keys() & {"currency", "scale"}:
            self._check_footnote(caption)
            return
        says, columns = dict(caption.says), self._header.columns
        if (code := says.pop("code", None)) and (caption.plain or not ({"account"} & {*columns, *self._context.given})):
            says["account"] = code
        if "date" in columns and not (caption.plain and caption.text[:1].isdigit() and caption.text.count(" ") != 1):
            says.pop("date", None)
        if not caption.plain and caption.is_grave() and not says.keys() & {"currency", "account"}:
            self._object_to(caption, caption.is_a_remark())
        elif not says and not caption.plain:
            self._pass_over(caption, after_records=first and bool(records))
        elif not says:
            self._left_out(caption)
        else:
            self._nested = False
            self._end_the_inner(caption, says)
            for name, value in says.items():
                self._set(name, Said(value, caption, True), records)

    def _end_the_inner(self, caption: Caption, says: dict[str, Any]) -> None:
        """What was said under the heading that this one follows may not hold under this one."""
        outer = min((self.said[name].by.row for name in says if name in self.said), default=None)
        inner = [
            name for name, said in self.said.items() if name not in says and outer is not None and said.by.row >= outer
        ]
        inner = [name for name in inner if self.said[name].headed or self.said[name].by.row == outer]
        scale = self.said.get("scale")
        with_its_currency = scale and "currency" in scale.by.says and (scale.headed or scale.by.plain)
        if "currency" in says and "scale" in inner and with_its_currency:
            del self.said["scale"]
        self._unsettle(caption, [name for name in inner if name in self.said])

    def _pass_over(self, caption: Caption, after_records: bool) -> None:
        self._left_out(caption)
        typed = "type" in self._header.columns or self._is_directed() or self._header.across
        kind = self.said["type"].value if "type" in self.said else self._context.given
        flows = kind == UNKNOWN or kind.get("type") in INFLOWS | OUTFLOWS
        given, text = self._context.given.get("type"), word(caption.text)
        if self._records and flows and not typed and (not given or OF_A_TYPE.search(text)):
            agrees = not OF_A_TYPE.match(text) or TYPE_WORDS.get(text.partition(" ")[0]) == {"type": given}
            self._object_to(caption, bool(given) and agrees)
        if not after_records and (not self._records or any(each.says for each in self._trailing)):
            self._nested = True
        elif not self._nested:
            self._unsettle(caption, [name for name, said in self.said.items() if said.headed])

    def _unsettle(self, caption: Caption, names: list[str]) -> None:
        for name in names:
            usual = self._context.given.get(name, self._context.currency if name == "currency" else None)
            if name == "type" and (self._is_directed() or self.said[name].value == {"type": usual}):
                del self.said[name]
            elif self.said[name].value != usual:
                self.said[name] = Said(UNKNOWN, caption, True)

    def _is_directed(self) -> bool:
        """A row's sign, or its column, gives its type."""
        return self._context.options.signed or not self._header.columns.keys().isdisjoint(FLOWS)

    def _object_to(self, caption: Caption, likely_harmless: bool) -> None:
        cause = coded(
            "unknown_heading", "is a heading that is not understood, and may change what the rows below it mean"
        )
        problem = self._problem(caption, cause, _skip_it(caption))
        # The first release took any line under a total for a footer, and such files must still post.
        footer = self.totalled == self._records and not self._context.options.section
        if likely_harmless and footer:
            self._doubt = problem
        else:
            self._objection = problem

    def speaks(self) -> bool:
        """Whether it has anything to say of the next record."""
        return bool(self.said or self._objection or self._doubt)

    def meet_a_record(self) -> None:
        """A heading that may change the meaning of records matters only once one follows it."""
        if self._objection:
            self._context.refuse([self._objection], None, {})
        self._objection = None

    def meet_an_event(self, id: str) -> None:
        if self._doubt:
            self._context.doubts.append((self._doubt, id))
        self._doubt = None

    def _left_out(self, caption: Caption) -> None:
        line = coded(
            "row_left_out",
            "{place}: {text} is left out as a heading or a footer",
            place=place_in_words(self._place(caption)),
            text=excerpt(caption.text),
        )
        self._context.notices.add(line, phrase("footers"))

    def finish(self, records: int) -> None:
        """What stands below the last record has no rows of its own, and so may speak of those above."""
        for caption in self._trailing if 0 < records == self._records else ():
            if caption.says and not caption.is_a_footnote():
                self._check_footnote(caption)
        self._trailing = []

    def _check_footnote(self, caption: Caption) -> None:
        header, context, held = self._header, self._context, {name: said.value for name, said in self._held.items()}
        parts, problems = header.each_sum(), []
        scales = {held.get("scale"), *(scale for each in parts for scale in each.scales.values())}
        headed = "scale" in self._held and self._held["scale"].headed and not caption.is_a_footnote()
        if (scale := caption.says.get("scale")) and scale not in scales and not (context.options.scale or headed):
            remedy = phrase(
                "pass --scale {factor} if that is so, or else --scale 1",
                factor="1000" if scale == UNKNOWN else scaled("1", scale),
            )
            problems.append(remedy)
        named = "currency" in {*header.columns, *context.given} or any(each.units for each in parts)
        currency = caption.says.get("currency", context.currency)
        other = "currency" in caption.says and currency != held.get("currency", context.currency)
        if other and not named and ("currency" not in held or caption.is_a_footnote()):
            remedy = phrase(
                "pass --set currency={currency} if that is so, or else --set currency={usual}",
                currency="CODE" if currency == UNKNOWN else currency,
                usual=held.get("currency", context.currency),
            )
            problems.append(remedy)
        cause = coded("unit_in_footnote", "may give the unit of the sums above it")
        context.refuse([self._problem(caption, cause, remedy) for remedy in problems], None, {})
        self._left_out(caption)

    def value(self, name: str) -> Any:
        """For a record that has none of its own. Raises `Refused`."""
        said = self.said[name]
        if (name, said.by.row) not in self._told:
            self._told.add((name, said.by.row))
            if said.value == UNKNOWN:
                cause, remedy = unclear(name)
                if said.headed and not said.by.says:
                    remedy = phrase("{remedy}, or {otherwise}", remedy=remedy, otherwise=_skip_it(said.by))
                self._context.refuse([self._problem(said.by, cause, remedy)], None, {})
            elif len(self._told) <= PROBLEMS_SHOWN:
                self._context.understood.append(_applied(place_in_words(self._place(said.by)), name, said))
        if said.value == UNKNOWN:
            raise Refused
        return said.value

    def _warn_of_asides(self, captions: Sequence[Caption]) -> None:
        header, context, name = self._header, self._context, place_in_words(self._name)
        summed = header.has_sums()
        named = header.units or "currency" in {*header.columns, *context.given, *self.said}
        for caption in captions:
            units = {*caption.aside, *(() if summed else [caption.says.get("scale")])}
            if any(type(each) is int for each in units) and not context.options.scale:
                line = coded(
                    "scale_in_title",
                    "{place}: its title says {word}, but the figures are taken as written",
                    place=name,
                    word=excerpt(caption.text),
                )
                context.notices.add(line)
            if summed and not named and any(type(each) is str and each != context.currency for each in units):
                line = coded(
                    "currency_in_title",
                    "{place}: its title says {word}, but a sum with no currency is in {currency}; {remedy}",
                    currency=context.currency,
                    place=name,
                    word=excerpt(caption.text),
                    remedy=phrase(
                        "if that is wrong, pass --set currency=CODE, and reverse any such row that is already posted"
                    ),
                )
                context.notices.add(line)

    def _place(self, caption: Caption) -> str:
        return part_of(self._name, "row", caption.row) if caption.row else self._name

    def _problem(self, caption: Caption, cause: Coded, remedy: Phrase) -> Problem:
        return Problem(self._place(caption), cause, remedy, None, caption.text[:200])


def _skip_it(caption: Caption) -> Phrase:
    return phrase("if the heading changes nothing, pass --skip {text}", text=quoted(caption.text))


def _applied(place: str, name: str, said: Said) -> Phrase:
    text = excerpt(said.by.text)
    if name == "scale":
        return phrase(
            "{place}: sums are multiplied by {factor}, as {text} says",
            place=place,
            factor=scaled("1", said.value),
            text=text,
        )
    value = said.value["type"] if name == "type" else said.value
    return phrase(
        "{place}: `{field}` is {value}, as {text} says", place=place, field=name, value=excerpt(value), text=text
    )
