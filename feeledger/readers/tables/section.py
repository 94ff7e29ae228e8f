"""Where one section of a long report begins and ends, and which captions speak for its table."""

import re
from collections.abc import Sequence

from feeledger.readers.tables.captions import EMPTY, Caption, caption_of
from feeledger.readers.tables.finding import is_data, year_in
from feeledger.readers.tables.header import quoted
from feeledger.readers.tables.totals import is_a_label
from feeledger.readers.text import limits
from feeledger.readers.text.numbers import is_a_figure
from feeledger.readers.text.units import units_in
from feeledger.readers.text.vocabulary import word
from ledger.errors import excerpt, refusal
from ledger.phrases import coded, phrase

_NUMBERED = re.compile(
    r"\s*(?:(?:раздел|таблица|section|table) ?№? ?)?([0-9]{1,2}(?:\.[0-9]{1,2})*)[.)]? *(?=[^\W\d]{3})", re.I
).match
_CONTINUED = re.compile(r" (?:продолжение|окончание|continued)$")
_OF_THE_REPORT = re.compile(r"\b(?:отчет|выписка|report|statement)").search
_KEY_AND_VALUE = 4


class Section:
    """Tell it of every row that lies outside its tables.

    With `exact`, a title must be the wanted one but for its number and its units; else it need only hold it.
    With `lenient`, any header will do, so that what is wrong with it can be told.
    """

    def __init__(self, wanted: str, exact: bool, lenient: bool) -> None:
        self._wanted, self._exact, self.lenient = caption_of(0, [wanted]), exact, lenient
        self.is_open = self.has_a_table = False
        #: The titles of the tables that were passed, to suggest.
        self.titles: dict[str, None] = {}
        self.was_found = False
        #: The captions of the whole report; the latest that names an account; those since the last table.
        self._top: list[Caption] | None = None
        self._account: list[Caption] = []
        self._run: list[Caption] = []
        #: Those right above the title, and those from it on.
        self._before: list[Caption] = []
        self._own: list[Caption] = []
        self._number: tuple[int, ...] = ()
        self._passed = self._subdivided = False
        self._read: Caption | None = None

    def begins_at(self, filled: Sequence[str]) -> bool:
        if len(filled) > _KEY_AND_VALUE or any(map(is_a_figure, filled[1:])) or is_data(filled):
            return False
        if is_a_label(filled[0]) and not is_a_label(self._wanted.text):
            return False
        number, wanted = _parted(self._wanted.text)
        for own, text in map(_parted, (" ".join(filled), filled[0])):
            if not self._exact and len(filled) <= 2 and word(self._wanted.text) in word(" ".join(filled)):
                return True
            same = word(wanted) in (word(text), _gist(text))
            if same and number in ((), own) and (len(filled) == 1 or caption_of(0, filled[1:]).plain):
                return True
        return False

    def ends_at(self, caption: Caption) -> bool:
        """By its number, or as it is about another currency or account than the one that was asked for."""
        if self.begins_at([caption.text]):
            return False
        if any(
            caption.says.get(name, value) != value
            for name, value in self._wanted.says.items()
            if name in ("currency", "account")
        ):
            return True
        number = () if caption.plain else _parted(caption.text)[0]
        return bool(self._number) and number > self._number and number[: len(self._number)] != self._number

    def is_over(self, captions: Sequence[Caption]) -> bool:
        """Whether a table with the same columns is another section's, given the captions above it."""
        known = {each.text for each in self._top or ()}
        titled = any(not each.plain and each.text not in known for each in captions)
        return titled and not self._number and not self._subdivided

    def take(self, number: int, filled: Sequence[str], apart: bool) -> bool:
        """Whether the row is a caption, and not one of some table."""
        if len(filled) > _KEY_AND_VALUE or is_data(filled):
            return False
        caption = caption_of(number, filled)
        spoken = "account" in caption.says or self.begins_at(filled)
        if len(filled) > 1 and not spoken and (len(filled) > 2 or any(map(is_a_figure, filled))):
            return False
        if len(filled) == 2 and not spoken and not caption.says and self._top is not None:
            return False
        self.pass_a_caption(caption, apart)
        return True

    def pass_a_caption(self, caption: Caption, apart: bool) -> None:
        if self.begins_at([caption.text]):
            self._open(caption)
        elif self.is_open:
            titled = self._passed or (apart and any(not each.plain for each in self._own[1:]))
            self.is_open = not self.ends_at(caption) and (caption.plain or bool(self._number) or not titled)
            self._passed |= bool(EMPTY(word(caption.text)))
            self._own = [*self._own[: limits.TITLE_ROWS], caption]
        self._account = (
            [caption._replace(says={"account": caption.says["account"]})]
            if "account" in caption.says
            else self._account
        )
        self._run = [*self._run[-limits.TITLE_ROWS :], caption]

    def pass_a_table(self) -> None:
        titles = [at for at, each in enumerate(self._run) if not each.plain]
        if titles and len(self.titles) < limits.TITLE_ROWS:
            self.titles[self._run[titles[-1]].text] = None
        if self._top is None:
            # The last title, and what follows it, is that table's own.
            last = titles[-1] if titles and not _OF_THE_REPORT(word(self._run[titles[-1]].text)) else len(self._run)
            self._top = [each for at, each in enumerate(self._run) if at < last or each.is_a_footnote()]
        self._run, self._passed = [], True

    def _open(self, title: Caption) -> None:
        if self._top is None:
            self._top, self._run = self._run, []
        self._before = [each.in_doubt() for each in self._run if each.plain and not each.is_a_footnote()]
        self._own, self._number = [title], _parted(title.text)[0]
        self.is_open = self.was_found = True
        self.has_a_table = self._passed = False

    def year(self) -> str | None:
        return year_in([each.text for each in self._own]) or year_in([each.text for each in self._top or ()])

    def captions(self, place: str) -> list[list[Caption]]:
        """Those of the section's first table, at `place`. Raises `InputError` if it is a second section."""
        title, *others = self._own
        if self._read and _gist(_parted(self._read.text)[1]) != _gist(_parted(title.text)[1]):
            cause = coded("several_sections", "is in a second section that fits: {title}", title=excerpt(title.text))
            remedy = phrase(
                "give one title in full: --section {first} or --section {second}",
                first=quoted(self._read.text),
                second=quoted(title.text),
            )
            raise refusal(place, cause, remedy)
        self._read, self.has_a_table, self._own, self._run = title, True, [title], []
        self._subdivided = any(not each.plain for each in others)
        return [self._top or [], self._account, self._before, [title, *others]]

    def since_the_table(self) -> list[Caption]:
        captions, self._own, self._run = self._own[1:], self._own[:1], []
        return captions


def _parted(title: str) -> tuple[tuple[int, ...], str]:
    """A title's number, and the rest."""
    found = _NUMBERED(title)
    return (tuple(map(int, found[1].split("."))), title[found.end() :]) if found else ((), title)


def _gist(title: str) -> str:
    """Without the units or the account by which the parts of one section differ."""
    account = caption_of(0, [title]).says.get("account")
    rest = units_in(title.replace(account, " ") if account else title).rest
    return _CONTINUED.sub("", re.sub(r" (?:по )?(?:договору?|счету?|account)(?: №)?$", "", rest) if account else rest)
