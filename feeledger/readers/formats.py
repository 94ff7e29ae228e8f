"""Handing each file to the reader of its format."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import IO, TYPE_CHECKING

from feeledger.readers import kinds
from feeledger.readers.context import ReadContext
from feeledger.readers.sources import InputFile, size_of
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import check_text, encoding_of, head_of
from ledger.errors import InputError, Problem, refusal
from ledger.phrases import coded, phrase
from ledger.posting.incoming import Incoming

if TYPE_CHECKING:
    from feeledger.readers.archives import Allowance

_START = 4096
_ZIPPED = ("zip", "xlsx", "ods")
_MARKUP = ("html", "spreadsheetml", "ods")


class Files:
    """The files of one post, in order. One that is refused whole does not stop the next from being checked."""

    def __init__(
        self, inputs: Sequence[InputFile], context: ReadContext, progress: Callable[[int, int], None] | None
    ) -> None:
        self._inputs = [each for input_file in inputs for each in _listed(input_file, context)]
        self._context, self._progress = context, progress
        self._total = sum(input_file.size for input_file in self._inputs) or 1
        self._done = self._size = 0
        self._file: IO[bytes] | None = None
        self._share: float | None = None
        self._allowance: Allowance | None = None
        context.progress = self._show_share

    def events(self) -> Generator[Incoming, None, None]:
        for input_file in self._inputs:
            self._size, self._share, self._allowance = input_file.size, None, None
            yield from self._events_of(input_file, self._context.options.format, 0)
            self._done, self._file = self._done + input_file.size, None
        self._context.finish()

    def show_progress(self) -> None:
        """Tell how much of the input has been read, in bytes."""
        if self._progress:
            into = 0 if not self._file else self._file.tell() if self._share is None else int(self._size * self._share)
            self._progress(min(self._done + into, self._total), self._total)

    def _show_share(self, share: float) -> None:
        """A workbook is not read from start to end, so its reader tells this itself. One in an archive cannot."""
        self._share = None if self._allowance else share
        self.show_progress()

    def _events_of(self, input_file: InputFile, wanted: str | None, depth: int) -> Iterator[Incoming]:
        """`depth` is how many archives it lies in."""
        context, name = self._context, input_file.name
        try:
            with input_file.open() as file:
                self._file = self._file if depth else file
                format = self._packed_format(file, name, wanted)
                if format in ("zip", "gz"):
                    yield from self._unpacked(file, name, format, depth)
                else:
                    with context.one_input():
                        yield from (
                            _read_workbook(file, name, format, context)
                            if format
                            else _read_text(file, name, wanted, context)
                        )
        except InputError as error:
            if depth and self._allowance and self._allowance.is_spent:
                raise
            context.refuse(error.problems, error.count)
        except UnicodeError:  # The first pass found it whole.
            cause = coded("file_changed", "changed while it was read")
            context.refuse([Problem(name, cause, phrase("post it once it is written"))])

    def _packed_format(self, file: IO[bytes], name: str, wanted: str | None) -> str | None:
        file.seek(0)
        format = kinds.packed_format(file.read(_START), name)
        if format == "zip" and wanted in (None, *_ZIPPED):
            format, size = kinds.zipped_format(file, name)
            if self._allowance and format != "zip":
                self._allowance.take(size)
        if format and wanted not in (None, format):
            raise refusal(
                name,
                coded("wrong_format", "is a workbook or an archive, not {format}", format=wanted),
                phrase("send {format}", format=wanted),
            )
        return format or ("xlsx" if wanted == "xlsx" else None)

    def _unpacked(self, file: IO[bytes], name: str, format: str, depth: int) -> Iterator[Incoming]:
        from feeledger.readers import archives

        archives.check_nesting(depth, name)
        allowance = self._allowance = self._allowance or archives.Allowance(name, size_of(file))
        if format == "gz":
            with archives.gunzipped(file, name, allowance) as content:
                yield from self._events_of(InputFile(name, size_of(content), content), None, depth + 1)
            return
        with closing(archives.files_in_zip(file, name, allowance, self._context)) as members:
            for member in members:
                yield from self._events_of(member, None, depth + 1)


def _listed(input_file: InputFile, context: ReadContext) -> list[InputFile]:
    if not input_file.is_folder:
        return [input_file]
    from feeledger.readers.archives import files_in_folder

    return files_in_folder(input_file, context)


def _read_workbook(file: IO[bytes], name: str, format: str, context: ReadContext) -> Iterator[Incoming]:
    match format:
        case "xls":
            from feeledger.readers.workbooks.xls import read_xls as read
        case "ods":
            from feeledger.readers.workbooks.ods import read_ods as read
        case _:
            from feeledger.readers.workbooks.xlsx import read_workbook as read
    return read(file, name, context)


def _read_text(file: IO[bytes], name: str, wanted: str | None, context: ReadContext) -> Iterator[Incoming]:
    """The file's events. Raises `InputError` where the file is refused as a whole."""
    file.seek(0)
    encoding = encoding_of(file, name, context.options.encoding, kinds.declared_encoding(file.read(_START)))
    head = head_of(file, encoding).lstrip()
    format = _text_format(head, name, wanted)
    if format in _MARKUP and size_of(file) > limits.MARKUP_BYTES:
        cause = coded("too_large", "is larger than {limit} MiB", limit=limits.MARKUP_BYTES // limits.MEBIBYTE)
        raise refusal(name, cause, phrase("split it"))
    check_text(file, name, encoding, lines=format not in ("json", "xml", *_MARKUP))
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
        case "html":
            from feeledger.readers.workbooks.web_page import read_page as read
        case "spreadsheetml":
            from feeledger.readers.workbooks.spreadsheetml import read_spreadsheetml as read
        case "ods":
            from feeledger.readers.workbooks.ods import read_flat_ods as read
        case _:
            from feeledger.readers.tables.delimited import read_delimited as read
    return read(file, name, encoding, context)


def _text_format(head: str, name: str, wanted: str | None) -> str:
    """A format that is asked for is believed where content may mislead."""
    if wanted in ("json", "csv", "toml", "1c", "html"):
        return wanted
    found = kinds.markup_format(head, name) if wanted == "xml" else kinds.text_format(head, name)
    if wanted not in (None, found):
        cause = coded("wrong_format", "is {found}, not {format}", found=found, format=wanted)
        raise refusal(name, cause, phrase("send {format}", format=wanted))
    return found
