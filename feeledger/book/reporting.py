"""`Book`'s side for documents. The spreadsheet, template and locale libraries load only when one is written."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, TYPE_CHECKING

from feeledger.book.arguments import DateLike, File, KnownAt, a_range, one_of
from feeledger.book.base import BookBase
from feeledger.output.bundles import file_stems, write_bundle
from feeledger.output.files import replacing
from ledger.errors import printable, refusal
from ledger.phrases import coded, phrase
from projections.documents import KINDS, Report, Reports
from replay.audit.results import OpenedPack
from replay.view import View

if TYPE_CHECKING:
    from projections.documents.writing import Document, Order
    from replay.audit.unpacking import Unpacked

_ENDINGS = {f".{format}": format for format in KINDS} | {".htm": "html"}
_USUAL_FORMATS = {"workpaper": "xlsx", "statement": "html"}


class Reporting(BookBase):
    def report(
        self,
        account: str,
        stream: IO[bytes] | File,
        *,
        kind: str | None = None,
        from_: DateLike | None = None,
        to: DateLike | None = None,
        lang: str = "ru",
        known_at: KnownAt = None,
        format: str | None = None,
        formulas: bool = False,
    ) -> Report:
        """Write an account's `workpaper` (`format` xlsx) or `statement` (html or pdf), whole or not at all.

        `stream` may be a file's path, whose ending then gives both. The range defaults to the account's opening
        through the book's latest valuation date. `formulas` adds each fee's calculation to a statement.
        """
        from projections.documents.writing import document

        format = _chosen_format(stream, kind, format)
        with self._viewing(known_at) as view:
            (code,) = view.codes([account])
            made = document(view, code, _order(view, format, from_, to, lang, formulas))
        return _written_to(stream, made)

    def report_all(
        self,
        output: IO[bytes] | File,
        *,
        format: str = "pdf",
        from_: DateLike | None = None,
        to: DateLike | None = None,
        lang: str = "ru",
        formulas: bool = False,
        known_at: KnownAt = None,
    ) -> Reports:
        """Write a document for each account that has anything in the range: all of them, or none.

        A stream, or a path that ends in .zip, gets one zip. Any other path is a new or empty folder.
        """
        from projections.documents.writing import document_if_any

        with self._viewing(known_at) as view:
            codes, position = view.codes(()), view.position
            order = _order(view, one_of(format, KINDS, "format"), from_, to, lang, formulas)
        documents = self._workers.over(position, codes, partial(document_if_any, order=order))
        return _bundled(documents, codes, order, position, output)

    @staticmethod
    def report_pack(
        pack: File,
        output: File,
        *accounts: str,
        public_key: File | None = None,
        checkpoint: File | None = None,
        from_: DateLike | None = None,
        to: DateLike | None = None,
        lang: str = "ru",
    ) -> Reports:
        """Check an audit pack as `audit_open` does and, only if it is sound, write workpapers from it, with no book.

        An `output` that ends in .xlsx takes one account's; a folder or a .zip takes those named, or all. The range
        ends, by default, where the pack's fees do.
        """
        from projections.documents.writing import document, document_if_any
        from replay.audit.opening import open_pack
        from replay.audit.pack_view import viewing_pack

        done: list[Reports] = []

        def write(unpacked: "Unpacked", opened: OpenedPack) -> None:
            with viewing_pack(unpacked, opened, printable(os.path.basename(pack))) as view:
                codes, order = view.codes(accounts), _order(view, "xlsx", from_, to, lang, False)
                if format_by_ending(output) is None:
                    documents = (each for code in codes for each in document_if_any(view, code, order))
                    done.append(_bundled(documents, codes, order, view.position, output))
                    return
                if len(codes) != 1:
                    cause = coded("not_one_account", "takes one account's workpaper, not {count}", count=len(codes))
                    raise refusal(printable(os.fspath(output)), cause, phrase("name one account, or give a folder"))
                done.append(Reports((_written_to(output, document(view, codes[0], order)),), (), view.position))

        if format_by_ending(output) not in (None, "xlsx"):
            cause = coded("unknown_document", "is no name for a workpaper")
            raise refusal(printable(os.fspath(output)), cause, phrase("end it in .xlsx, or give a folder"))
        opened = open_pack(pack, accounts, public_key, checkpoint, write)
        return replace(done[0] if done else Reports((), (), opened.position), pack=opened)


def format_by_ending(file: object) -> str | None:
    name = os.fspath(file).lower() if isinstance(file, str | os.PathLike) else ""
    return next((format for ending, format in _ENDINGS.items() if name.endswith(ending)), None)


def _chosen_format(stream: IO[bytes] | File, kind: str | None, format: str | None) -> str:
    ending = format_by_ending(stream)
    if kind is not None:
        usual = _USUAL_FORMATS[one_of(kind, _USUAL_FORMATS, "kind")]
        if format is None:
            return ending if ending and KINDS[ending] == kind else usual
        if KINDS[one_of(format, KINDS, "format")] != kind:
            cause = coded("format_mismatch", "is not that of this kind of document")
            raise refusal("format", cause, phrase("give xlsx for a workpaper, and pdf or html for a statement"))
    if chosen := ending if format is None else one_of(format, KINDS, "format"):
        return chosen
    if not isinstance(stream, str | os.PathLike):
        cause = coded("unknown_document", "is not given, and a stream has no ending to tell it by")
        raise refusal("kind", cause, phrase("give workpaper or statement"))
    remedy = phrase("end it in .xlsx for a workpaper, or in .pdf or .html for a statement")
    raise refusal(
        printable(os.fspath(stream)), coded("unknown_document", "does not say which document to write"), remedy
    )


def _order(view: View, format: str, from_: DateLike | None, to: DateLike | None, lang: str, formulas: bool) -> "Order":
    from projections.documents.writing import Order
    from projections.locale import LANGUAGES

    return Order(format, *a_range(from_, to, "to", view.latest), one_of(lang, LANGUAGES, "lang"), formulas)


def _written_to(stream: IO[bytes] | File, made: "Document") -> Report:
    if isinstance(stream, str | os.PathLike):
        with replacing(stream) as file:
            file.write(made.content)
    else:
        stream.write(made.content)
    return made.report


def _bundled(
    documents: Iterable["Document"], codes: Sequence[str], order: "Order", position: int, output: IO[bytes] | File
) -> Reports:
    stems, written = file_stems(codes), dict[str, Report]()

    def files() -> Iterator[tuple[str, bytes]]:
        for report, content in documents:
            # The date also keeps an account such as CON from naming a device on Windows.
            name = f"{stems[report.account]}-{order.last}.{order.format}"
            written[report.account] = replace(report, file=name)
            yield name, content

    write_bundle(files(), output)
    return Reports(tuple(written.values()), tuple(code for code in codes if code not in written), position)
