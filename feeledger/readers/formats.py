"""Telling what a file is by its content, and handing it to its reader."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import IO

from feeledger.readers.context import ReadContext
from feeledger.readers.sources import InputFile
from feeledger.readers.text.decoding import check_text, encoding_of, head_of
from ledger.errors import InputError, Problem, refusal
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": (
        coded("unsupported_format", "is an old .xls workbook, or one locked by a password"),
        phrase("save it as .xlsx, with no password"),
    ),
    b"\x1f\x8b": (
        coded("unsupported_format", "is compressed"),
        phrase("unpack it, or pipe it in: `gzip -dc FILE | feeledger post -`"),
    ),
    b"%PDF-": (coded("unsupported_format", "is a PDF"), phrase("export the data as CSV or XLSX")),
    b"SQLite format 3": (
        coded("unsupported_format", "is a database"),
        phrase("name a book with --book, and post files of events to it"),
    ),
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?i:windows-1251|cp1251)["']""").match
_JSON = re.compile(r"""\{|\[\s*(?:[{\]]|\[\s*[\[{]|$)""").match
_TOML = re.compile(
    r"""(?:#[^\n]*+\s*+)*+(?:\[\[?(?!null|true|false)[a-z][\w.]*\]\]?[ \t]*(?:[#\r\n]|$)|(?!sep=)["\w.-]+[ \t]*=)""",
    re.I,
).match


class Files:
    """The files of one post, in order. One that is refused whole does not stop the next from being checked."""

    def __init__(
        self, inputs: Sequence[InputFile], context: ReadContext, progress: Callable[[int, int], None] | None
    ) -> None:
        self._inputs, self._context, self._progress = inputs, context, progress
        self._total = sum(input_file.size for input_file in inputs) or 1
        self._done = self._size = 0
        self._file: IO[bytes] | None = None
        self._share: float | None = None
        context.progress = self._show_share

    def events(self) -> Generator[Incoming, None, None]:
        for input_file in self._inputs:
            self._size, self._share = input_file.size, None
            try:
                with input_file.open() as self._file, self._context.one_input():
                    yield from _read_file(self._file, input_file.name, self._context)
            except InputError as error:
                self._context.refuse(error.problems, error.count)
            except UnicodeError:  # The first pass found it whole.
                cause = coded("file_changed", "changed while it was read")
                self._context.refuse([Problem(input_file.name, cause, phrase("post it once it is written"))])
            self._done, self._file = self._done + input_file.size, None
        self._context.finish()

    def show_progress(self) -> None:
        """Tell how much of the input has been read, in bytes."""
        if self._progress:
            into = 0 if not self._file else self._file.tell() if self._share is None else int(self._size * self._share)
            self._progress(min(self._done + into, self._total), self._total)

    def _show_share(self, share: float) -> None:
        """A workbook is not read from start to end, so its reader tells this itself."""
        self._share = share
        self.show_progress()


def _read_file(file: IO[bytes], name: str, context: ReadContext) -> Iterator[Incoming]:
    """The file's events. Raises `InputError` where the file is refused as a whole."""
    options = context.options
    file.seek(0)
    start = file.read(256)
    for magic, (cause, remedy) in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise refusal(name, cause, remedy)
    if options.format == "xlsx" or start.startswith(b"PK\3\4"):
        if options.format not in (None, "xlsx"):
            raise refusal(
                name,
                coded("wrong_format", "is a workbook or an archive, not {format}", format=options.format),
                phrase("send {format}", format=options.format),
            )
        from feeledger.readers.tables.spreadsheet import read_workbook

        return read_workbook(file, name, context)
    encoding = encoding_of(file, name, options.encoding, "cp1251" if _DECLARED(start) else None)
    head = head_of(file, encoding).lstrip()
    format = options.format or _format_of(head, name.lower())
    check_text(file, name, encoding, lines=format not in ("json", "xml"))
    if not head and format != "json":
        raise refusal(name, coded("empty", "is empty"), phrase("check the export"))
    match format:
        case "json":
            from feeledger.readers.json_events import read_json as read
        case "toml":
            from feeledger.readers.reference.tariffs import read_tariffs as read
        case "xml":
            from feeledger.readers.reference.xml_files import read_xml as read
        case "1c":
            from feeledger.readers.bank.payments import read_statement as read
        case _:
            from feeledger.readers.tables.delimited import read_delimited as read
    return read(file, name, encoding, context)


def _format_of(head: str, name: str) -> str:
    if head.startswith("1CClientBankExchange"):
        return "1c"
    if head.startswith("<"):
        return "xml"
    if _JSON(head):
        return "json"
    # A table's title may look like a line of TOML or of broken JSON, so here the name has a say.
    if not name.endswith((".csv", ".tsv")) and (_TOML(head) or name.endswith(".toml")):
        return "toml"
    return "json" if head.startswith("[") and not name.endswith((".csv", ".tsv")) else "csv"
