"""A long XML document, a piece at a time and in bounded memory. Names lose their namespaces."""

from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from feeledger.readers.text import limits
from feeledger.readers.text.decoding import as_text
from feeledger.readers.workbooks.workbook import Workbook
from ledger.errors import refusal
from ledger.phrases import coded, phrase

_CHUNK = 1 << 16
_NAMES = 10_000
#: What an element or an attribute counts for, beside its characters.
_WEIGHT = 4


def text_chunks(file: IO[bytes], encoding: str) -> Iterator[str]:
    with as_text(file, encoding) as text:
        yield text.read(_CHUNK).lstrip("\ufeff \t\n")
        yield from iter(lambda: text.read(_CHUNK), "")


def elements(chunks: Iterable[bytes | str], whole: Collection[str], book: Workbook) -> Iterator[Element]:
    """In the document's order. Those named in `whole` come with all that is in them, and the others bare."""
    pieces = _Pieces(whole, book)
    names: dict[str, str] = {}
    parser = expat.ParserCreate(namespace_separator=" ", intern=names)
    parser.StartElementHandler, parser.EndElementHandler = pieces.start, pieces.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = pieces.text, pieces.refuse_dtd
    parser.StartNamespaceDeclHandler = lambda *_: None  # So that prefixes are counted among the names.
    parser.buffer_text = True
    unparsed = 0
    for chunk in chunks:
        pieces.moved = False
        parser.Parse(chunk)
        unparsed = 0 if pieces.moved else unparsed + len(chunk)
        if unparsed > limits.LINE:
            raise book.too_long()
        if len(names) > _NAMES or sum(map(len, filter(None, names))) > limits.LINE:
            raise book.past(phrase("more than {limit} kinds of tags", limit=_NAMES))
        yield from pieces.ready
        pieces.ready.clear()
    parser.Parse(b"", True)
    yield from pieces.ready


def count(element: Element, attribute: str, usual: int = 1) -> int:
    """Raises `ValueError` for one that is less than usual."""
    number = int(element.get(attribute, usual))
    if number < usual:
        raise ValueError(f"{attribute}={number}")
    return number


class _Pieces:
    def __init__(self, whole: Collection[str], book: Workbook) -> None:
        self._whole, self._book = whole, book
        self.ready: list[Element] = []
        self.moved = False
        self._builder: TreeBuilder | None = None
        self._depth = self._began = self._held = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.moved = True
        self._depth += 1
        if self._depth > limits.MARKUP_NESTING:
            raise self._book.too_deep()
        tag, attributes = _local(name), {_local(key): value for key, value in attributes.items()}
        if not self._builder and tag in self._whole:
            self._builder, self._began, self._held = TreeBuilder(), self._depth, 0
        if self._builder:
            self._hold(_WEIGHT * (1 + len(attributes)) + sum(map(len, attributes.values())))
            self._builder.start(tag, attributes)
        else:
            self.ready.append(Element(tag, attributes))

    def end(self, name: str) -> None:
        if self._builder:
            element = self._builder.end(_local(name))
            if self._depth == self._began:
                self.ready.append(element)
                self._builder = None
        self._depth -= 1

    def text(self, text: str) -> None:
        self.moved = True
        if self._builder:
            self._hold(len(text))
            self._builder.data(text)

    def refuse_dtd(self, *_: object) -> NoReturn:
        cause = coded("unsafe_xml", "holds XML entities or a DTD")
        raise refusal(self._book.name, cause, phrase("open it in a spreadsheet program, and save it as .xlsx"))

    def _hold(self, size: int) -> None:
        self._held += size
        if self._held > limits.LINE:
            raise self._book.too_long()


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    """LibreOffice gives attributes of its own the standard's names, so those keep a prefix."""
    space, _, local = name.rpartition(" ")
    return f"calc:{local}" if "calcext" in space else local
